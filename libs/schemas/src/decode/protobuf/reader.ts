/** Compiles a Protobuf schema into a reader for each of its messages. It loads protobufjs. */
import { Cursor } from '../cursor.ts';
import { jsonOf } from '../datum.ts';
import { JsonText } from '../exact-json.ts';
import { fitsColumns, JSON_TYPE, type PayloadReader } from '../value-types.ts';
import type { FieldDefinition, MessageDefinition } from './definitions.ts';
import { parseFiles, resolveType, type Named } from './files.ts';
import { mapMember, messageMember, messageReader, scalarMember, type Member } from './messages.ts';
import { enumScalar, SCALARS } from './scalars.ts';
import { meaningOf } from './well-known.ts';

export interface ProtobufReaders {
  /** By their indexes, such as `1.0`. A reader takes a payload that starts with the indexes. */
  messages: Map<string, PayloadReader>;
  indexesOf(payload: Buffer): string;
}

export function protobufReaders(schema: string, referenced: string[]): ProtobufReaders {
  const { own, named } = parseFiles(schema, referenced);
  const messages = new Map<string, PayloadReader>();
  const visit = (definitions: MessageDefinition[], prefix: string): void =>
    definitions.forEach((definition, index) => {
      // Where recursion turns into JSON depends on the top message, so each has its own compiler.
      const { type, read } = new Compiler(named).message(definition);
      messages.set(prefix + index, {
        name: definition.fullName,
        type,
        read: (payload) => read(afterIndexes(payload)),
      });
      visit(definition.nested, `${prefix}${index}.`);
    });
  visit(own.messages, '');
  return { messages, indexesOf: (payload) => readIndexes(new Cursor(payload)) };
}

class Compiler {
  private readonly named: Named;
  private readonly readers = new Map<string, PayloadReader>();

  constructor(named: Named) {
    this.named = named;
  }

  message({ fullName, fields }: MessageDefinition): PayloadReader {
    const known = this.readers.get(fullName);
    if (known) return known;
    // A message that contains itself is held as JSON there, as is one that does not fit columns.
    const asJson: PayloadReader = {
      type: JSON_TYPE,
      read: (payload) => new JsonText(jsonOf({ type: reader.type, cell: reader.read(payload) })),
    };
    this.readers.set(fullName, asJson);
    const record = messageReader(fields.map((field) => this.member(field, fullName)));
    const reader = meaningOf(fullName, record) ?? record;
    if (!fitsColumns(reader.type)) return asJson;
    this.readers.set(fullName, reader);
    return reader;
  }

  private member(field: FieldDefinition, scope: string): Member {
    if (field.keyType) return this.map(field, field.keyType, field.type, scope);
    const scalar = SCALARS.get(field.type);
    if (scalar) return scalarMember(field, scalar);
    const found = resolveType(this.named, field.type, scope);
    if ('names' in found) return scalarMember(field, enumScalar(found));
    if (!found.isMapEntry || !field.isRepeated) return messageMember(field, this.message(found));
    const [key = '', value = ''] = [1, 2].map(
      (number) => found.fields.find((one) => one.number === number)?.type,
    );
    return this.map(field, key, value, found.fullName);
  }

  private map(field: FieldDefinition, key: string, value: string, scope: string): Member {
    const part = (name: string, number: number, type: string): Member =>
      this.member({ name, number, type, isRepeated: false, hasPresence: false }, scope);
    return mapMember(field, messageReader([part('key', 1, key), part('value', 2, value)]));
  }
}

/** The indexes are a count and that many numbers. A count of 0 stands for the first message. */
export function readIndexes(cursor: Cursor): string {
  const indexes = [];
  for (let count = cursor.int(); count !== 0; count--) indexes.push(cursor.int());
  return indexes.join('.') || '0';
}

function afterIndexes(payload: Buffer): Buffer {
  const cursor = new Cursor(payload);
  readIndexes(cursor);
  return cursor.rest();
}
