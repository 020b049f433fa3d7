/* eslint-disable @nx/enforce-module-boundaries -- These tests hold the dialects to their interface. */
import avro from 'avsc';
import { expect } from 'vitest';
import { openDatabase } from '../../../services/importer/src/sql/open-database.ts';
import { createEncoder } from '../../../services/importer/src/values/encoder.ts';
import { Reply } from '../../tests/support/http.ts';
import { startRegistry } from '../../tests/support/registry.ts';

export const signal = new AbortController().signal;

export const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

export const ids = (rows) => rows.map(([id]) => Number(id));

export const open = (from, values = {}) => openDatabase({ from, fromTimeout: 60_000, ...values });

/** The relation of a table, its columns by name, and a selection that orders by some of them. */
export async function tableOf(database, name, ...order) {
  const [table] = await database.tables((one) => one.name === name);
  const relation = { table };
  const { columns, uniqueKeys } = await database.describe(relation);
  const column = (wanted) => columns.find((one) => one.name === wanted);
  return {
    table,
    relation,
    columns,
    uniqueKeys,
    column,
    all: { relation, orderBy: order.map(column) },
  };
}

export async function rowsOf(database, selection) {
  return (await Array.fromAsync(database.read(selection, signal))).flatMap(({ rows }) => rows);
}

export const queryRows = (database, query) =>
  rowsOf(database, { relation: { query }, orderBy: [] });

export async function recordsOf(database, selection, values = {}, topic = 'rows') {
  const encoder = await createEncoder({ format: 'json', ...values }, { signal });
  const records = [];
  for await (const page of database.read(selection, signal))
    records.push(...page.rows.map(await encoder.forPage(topic, page)));
  return records;
}

/** The stand-in registry, which also refuses a schema that avsc cannot read the latest one with. */
export async function startBackwardRegistry() {
  const registry = await startRegistry();
  const { state } = registry;
  state.onRequest = (_request, usual) => {
    const count = state.versions.length;
    const answer = usual();
    if (state.versions.length === count) return answer;
    const added = state.versions.at(-1);
    const latest = state.versions.filter(({ subject }) => subject === added.subject).at(-2);
    if (!latest || canRead(added.schema, latest.schema)) return answer;
    state.versions.pop();
    return new Reply(409, { error_code: 409, message: 'Schema being registered is incompatible' });
  };
  const schemaOf = (value) =>
    JSON.parse(state.versions.find(({ id }) => id === value.readInt32BE(1)).schema);
  const decode = (value) => ({
    ...avro.Type.forSchema(schemaOf(value), {
      typeHook: (schema) => ((schema.type ?? schema) === 'long' ? LONG : undefined),
    }).fromBuffer(value.subarray(5)),
  });
  return {
    ...registry,
    values: { format: 'avro', schemaRegistry: registry.url },
    schemaOf,
    decode,
  };
}

/** The bytes of an Avro decimal. */
export function unscaled(value: bigint) {
  let length = 1;
  while (BigInt.asIntN(length * 8, value) !== value) length++;
  return Buffer.from(
    BigInt.asUintN(length * 8, value)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
}

export const micros = (iso, rest = 0) => BigInt(Date.parse(iso)) * 1000n + BigInt(rest);

const LONG = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: () => Buffer.alloc(8),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint',
  compare: (a, b) => Number(a - b),
});

function canRead(reader, writer) {
  const [readerType, writerType] = [reader, writer].map((text) =>
    avro.Type.forSchema(JSON.parse(text), { wrapUnions: true }),
  );
  try {
    return Boolean(readerType.createResolver(writerType));
  } catch {
    return false;
  }
}
