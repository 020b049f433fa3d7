/** Reads a message from the wire. */
import { Cursor } from '../cursor.ts';
import { emptyRecord, type Field, type PayloadReader, type ValueType } from '../value-types.ts';
import type { FieldDefinition } from './definitions.ts';
import { sized, WIRE, type Scalar } from './scalars.ts';

type Cells = Record<string, unknown>;

/** A field of a message. Its occurrences on the wire are gathered, and then make its cell. */
export interface Member {
  field: Field;
  number: number;
  gather(cursor: Cursor, wire: number, found: unknown[]): void;
  finish(found: unknown[]): unknown;
}

export function messageReader(members: Member[]): PayloadReader {
  const indexes = new Map(members.map(({ number }, index) => [number, index]));
  return {
    type: { kind: 'record', fields: members.map(({ field, number }) => ({ ...field, number })) },
    read(payload) {
      const cursor = new Cursor(payload);
      const found: unknown[][] = [];
      while (cursor.left > 0) {
        const tag = tagOf(cursor);
        const index = indexes.get(tag >>> 3);
        if (index === undefined) skip(cursor, tag & 7);
        else members[index]?.gather(cursor, tag & 7, (found[index] ??= []));
      }
      const cells = emptyRecord();
      members.forEach(({ field, finish }, index) => {
        const own = found[index];
        cells[field.name] = own ? finish(own) : field.default;
      });
      return cells;
    },
  };
}

export function scalarMember(definition: FieldDefinition, scalar: Scalar): Member {
  const { isRepeated, hasPresence, number } = definition;
  return {
    number,
    field: fieldOf(definition, scalar.type, hasPresence ? null : scalar.zero),
    gather(cursor, wire, found) {
      if (wire === scalar.wire) return void found.push(scalar.read(cursor));
      if (wire !== WIRE.sized || !isRepeated) throw wrongWire();
      for (const packed = new Cursor(sized(cursor)); packed.left > 0;)
        found.push(scalar.read(packed));
    },
    finish: (found) => (isRepeated ? found : found.at(-1)),
  };
}

export function messageMember(definition: FieldDefinition, { type, read }: PayloadReader): Member {
  return {
    number: definition.number,
    field: fieldOf(definition, type, null),
    gather(cursor, wire, found) {
      if (wire !== WIRE.sized && wire !== WIRE.groupStart) throw wrongWire();
      found.push(wire === WIRE.sized ? sized(cursor) : group(cursor));
    },
    finish(found) {
      const parts = found as Buffer[];
      if (definition.isRepeated) return parts.map((part) => read(part));
      // A message that occurs twice is merged, which is what reading the two as one does.
      return read(parts.length > 1 ? Buffer.concat(parts) : (parts[0] as Buffer));
    },
  };
}

/** `entry` reads a message with the fields `key` and `value`. Keys of any type become text. */
export function mapMember(definition: FieldDefinition, entry: PayloadReader): Member {
  const list = messageMember({ ...definition, isRepeated: true }, entry);
  const { fields } = entry.type as { fields: Field[] };
  const values = fields.find(({ name }) => name === 'value')?.type as ValueType;
  return {
    ...list,
    field: { name: definition.name, type: { kind: 'map', values }, default: new Map() },
    finish: (found) =>
      new Map((list.finish(found) as Cells[]).map(({ key, value }) => [String(key), value])),
  };
}

function fieldOf({ name, isRepeated }: FieldDefinition, type: ValueType, absent: unknown): Field {
  if (isRepeated) return { name, type: { kind: 'array', items: type }, default: [] };
  return { name, type, default: absent };
}

export function tagOf(cursor: Cursor): number {
  const tag = Number(cursor.varint());
  if (tag < 8 || tag > 0xffffffff) throw new RangeError('A field has no valid number');
  return tag;
}

export function skip(cursor: Cursor, wire: number): void {
  if (wire === WIRE.varint) cursor.varint();
  else if (wire === WIRE.sized) sized(cursor);
  else if (wire === WIRE.fixed32) cursor.bytes(4);
  else if (wire === WIRE.fixed64) cursor.bytes(8);
  else if (wire === WIRE.groupStart) group(cursor);
  else throw wrongWire();
}

/** Gives the bytes up to the tag that ends a group. */
export function group(cursor: Cursor): Buffer {
  const rest = cursor.rest();
  for (;;) {
    const length = rest.length - cursor.left;
    const wire = tagOf(cursor) & 7;
    if (wire === WIRE.groupEnd) return rest.subarray(0, length);
    skip(cursor, wire);
  }
}

function wrongWire(): Error {
  return new RangeError('A field has the wrong wire type');
}
