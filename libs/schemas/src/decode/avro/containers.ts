/** Avro's types that hold other values. */
import type { Cursor } from '../cursor.ts';
import { jsonOf } from '../datum.ts';
import { JsonText } from '../exact-json.ts';
import { emptyRecord, JSON_TYPE, type Field } from '../value-types.ts';
import type { AvroNode } from './scalars.ts';

/** Items such as null take no bytes, so a damaged count of them could fill the memory. */
export const MAX_ITEMS_WITHOUT_BYTES = 1_000_000;

export function recordNode(label: string, members: { field: Field; node: AvroNode }[]): AvroNode {
  return {
    label,
    type: { kind: 'record', fields: members.map(({ field }) => field), label },
    read(cursor) {
      const cells = emptyRecord();
      for (const { field, node } of members) cells[field.name] = node.read(cursor);
      return cells;
    },
    fromDefault(json) {
      if (!isObject(json)) return undefined;
      const cells = emptyRecord();
      for (const { field, node } of members) {
        const { name } = field;
        cells[name] = Object.hasOwn(json, name) ? node.fromDefault(json[name]) : field.default;
      }
      return Object.values(cells).includes(undefined) ? undefined : cells;
    },
  };
}

export function arrayNode(items: AvroNode): AvroNode {
  return {
    label: 'array',
    type: { kind: 'array', items: items.type },
    read(cursor) {
      const cells: unknown[] = [];
      for (let count; (count = blockCount(cursor, cells.length)) > 0;)
        while (count-- > 0) cells.push(items.read(cursor));
      return cells;
    },
    fromDefault(json) {
      const cells = Array.isArray(json) ? json.map((item) => items.fromDefault(item)) : undefined;
      return cells?.includes(undefined) ? undefined : cells;
    },
  };
}

export function mapNode(values: AvroNode): AvroNode {
  return {
    label: 'map',
    type: { kind: 'map', values: values.type },
    read(cursor) {
      const cells = new Map<string, unknown>();
      for (let count; (count = blockCount(cursor, cells.size)) > 0;)
        while (count-- > 0) cells.set(cursor.text(cursor.int()), values.read(cursor));
      return cells;
    },
    fromDefault(json) {
      if (!isObject(json)) return undefined;
      const cells = new Map(Object.keys(json).map((key) => [key, values.fromDefault(json[key])]));
      return [...cells.values()].includes(undefined) ? undefined : cells;
    },
  };
}

/** A union of null and one type is that type. Any other is a record with a field for each branch. */
export function unionNode(branches: AvroNode[]): AvroNode {
  const filled = branches.filter(({ label }) => label !== 'null');
  const names = branchNames(branches);
  const fields = filled.map((branch): Field => {
    return { name: names[branches.indexOf(branch)] as string, type: branch.type, default: null };
  });
  const wrap = (index: number, cell: unknown): unknown => {
    if (fields.length < 2 || cell === null) return cell;
    const cells = emptyRecord();
    cells[names[index] as string] = cell;
    return cells;
  };
  return {
    label: 'union',
    type:
      fields.length > 1
        ? { kind: 'record', fields, isUnion: true }
        : (fields[0]?.type ?? JSON_TYPE),
    read(cursor) {
      const index = cursor.int();
      return wrap(index, (branches[index] as AvroNode).read(cursor));
    },
    // Registries accept a default of any branch, though Avro before 1.12 asks for the first.
    fromDefault(json) {
      const cells = branches.map((branch) => branch.fromDefault(json));
      const index = cells.findIndex((cell) => cell !== undefined);
      return index < 0 ? undefined : wrap(index, cells[index]);
    },
  };
}

/** Holds a record as JSON. That is for a record that contains itself, or does not fit columns. */
export function asJsonNode(label: string, record: () => AvroNode | undefined): AvroNode {
  const printed = (cell: unknown): unknown =>
    cell && new JsonText(jsonOf({ type: (record() as AvroNode).type, cell }));
  return {
    label,
    type: JSON_TYPE,
    read: (cursor) => printed(record()?.read(cursor)),
    fromDefault: (json) => printed(record()?.fromDefault(json)),
  };
}

/** Named types go by their short names, unless two branches would then have the same. */
function branchNames(branches: AvroNode[]): string[] {
  const short = branches.map(({ label }) => label.slice(label.lastIndexOf('.') + 1));
  return short.map((name, index) =>
    short.indexOf(name) === short.lastIndexOf(name)
      ? name
      : (branches[index] as AvroNode).label.replaceAll('.', '_'),
  );
}

function blockCount(cursor: Cursor, soFar: number): number {
  const count = cursor.int();
  // A negative count is followed by the block's size in bytes.
  if (count < 0) cursor.long();
  if (Math.abs(count) > cursor.left && soFar + Math.abs(count) > MAX_ITEMS_WITHOUT_BYTES)
    throw new RangeError('A block is too long');
  return Math.abs(count);
}

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}
