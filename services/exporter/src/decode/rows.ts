/** Turns a record into a row: the record with its decoded key and value. */
import { isUtf8 } from 'node:buffer';
import type { KafkaRecord, TopicPartition } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import {
  JSON_TYPE,
  jsonCellOf,
  schemaIdOf,
  type Datum,
  type ValueSchema,
  type ValueSchemas,
  type ValueType,
} from '@topickeep/schemas';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';
import { decryptRecord } from './decrypt.ts';
import { BYTES, decodeKey, STRING, type KeyOptions } from './keys.ts';

/** `auto` decodes a value that has a schema id with that schema, and any other value as JSON. */
export type ValueFormat = 'auto' | 'string' | 'bytes';

export interface Row {
  /** With its fields in plaintext, if they are decrypted. It must never become a dead letter. */
  record: KafkaRecord;
  /** A key without a schema is a string, or bytes if it is not UTF-8. A missing key has a null cell. */
  key: Datum;
  /** A tombstone has a null cell, but so may a value. Only a tombstone has `record.value === null`. */
  value: Datum;
  /** The value's schema, whose `type` is that of `value`. */
  schema: ValueSchema | undefined;
}

export interface RowOptions extends KeyOptions {
  valueFormat: ValueFormat;
  schemas?: ValueSchemas;
  decryptor?: FieldDecryptor;
}

/** What a row costs in memory beyond its record's bytes. */
const ROW_OVERHEAD_BYTES = 400;
const BARE_TYPES: Record<ValueFormat, ValueType> = {
  auto: JSON_TYPE,
  string: STRING,
  bytes: BYTES,
};

export function sizeOf({ key, value, headers }: KafkaRecord): number {
  let size = (key?.length ?? 0) + (value?.length ?? 0) + ROW_OVERHEAD_BYTES;
  for (const header of headers) size += header.key.length + (header.value?.length ?? 0);
  return size;
}

/** Throws `damaged` for an undecodable record. Returns a promise only while a new schema loads. */
export function toRow(
  options: RowOptions,
  { topic }: TopicPartition,
  record: KafkaRecord,
): Row | Promise<Row> {
  const plain = options.decryptor ? decryptRecord(options.decryptor, topic, record) : record;
  if (plain instanceof Promise) return plain.then((loaded) => decode(options, topic, loaded));
  return decode(options, topic, plain);
}

function decode(options: RowOptions, topic: string, record: KafkaRecord): Row | Promise<Row> {
  const key = decodeKey(options, topic, record.key);
  if (key instanceof Promise) return key.then((loaded) => withKey(options, topic, record, loaded));
  return withKey(options, topic, record, key);
}

function withKey(
  { valueFormat, schemas }: RowOptions,
  topic: string,
  record: KafkaRecord,
  key: Datum,
): Row | Promise<Row> {
  const id = record.value && valueFormat === 'auto' ? schemaIdOf(record.value) : undefined;
  if (id === undefined) {
    const cell = record.value && decodeBare(record.value, valueFormat);
    return { record, key, value: { type: BARE_TYPES[valueFormat], cell }, schema: undefined };
  }
  if (!schemas) {
    const message = `the value needs schema ${id}, and no --schema-registry is given`;
    throw new TopickeepError('damaged', message);
  }
  const found = schemas.get(topic, 'value', id);
  return found instanceof Promise
    ? found.then((loaded) => withSchema(record, key, loaded))
    : withSchema(record, key, found);
}

function withSchema(record: KafkaRecord, key: Datum, found: ValueSchema): Row {
  const bytes = record.value as Buffer;
  const schema = found.select(bytes);
  return { record, key, value: { type: schema.type, cell: schema.read(bytes) }, schema };
}

function decodeBare(bytes: Buffer, format: ValueFormat): unknown {
  if (format === 'bytes') return bytes;
  if (!isUtf8(bytes)) throw new TopickeepError('damaged', 'the value is not UTF-8 text');
  const cell = format === 'string' ? bytes.toString() : jsonCellOf(bytes);
  if (cell === undefined) throw new TopickeepError('damaged', 'the value is not JSON');
  return cell;
}
