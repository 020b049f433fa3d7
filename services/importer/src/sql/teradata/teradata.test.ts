/** No Teradata server runs here. The stand-in answers as the driver's README and source say it does. */
import { expect, test } from 'vitest';
import { addressOf, openDatabase } from '../open-database.ts';
import { TeradataDatabase } from './teradata-database.ts';

const values = { from: 'teradata://ann:hunter2@td/sales?logmech=LDAP', fromTimeout: 90_000 };
const signal = new AbortController().signal;
const relation = { table: { schema: 'sales', name: 'a"; drop table b' } };
const FROM = 'FROM "sales"."a""; drop table b" AS src';

const column = (
  name,
  typeName,
  { bytes = 8n, precision = 0n, scale = 0n, isNullable = false } = {},
) => ({
  typeName,
  description: [
    name,
    /BYTE$|BLOB/.test(typeName) ? 'Uint8Array' : 'string',
    null,
    bytes,
    precision,
    scale,
    isNullable,
  ],
});

/** `answer(sql)` gives `{ columns, rows, count }`, or throws. */
async function standIn(answer) {
  const seen = { requests: [], fetches: [], openCursors: 0, cancels: 0, parameters: {} };
  const cursor = () => {
    let rows = [];
    seen.openCursors++;
    return {
      async executeAsync(sql, bound) {
        seen.requests.push([sql.replace(/\s+/g, ' ').trim(), bound]);
        const result = sql.startsWith('SET') ? { columns: [], rows: [] } : await answer(sql);
        rows = [...result.rows];
        this.rowcount = BigInt(result.count ?? rows.length);
        this.description = result.columns.map(({ description }) => description);
        this.columntypename = result.columns.map(({ typeName }) => typeName);
      },
      fetchmany: (count) => (seen.fetches.push(count), rows.splice(0, count)),
      close: () => seen.openCursors--,
    };
  };
  const connection = { cursor, cancel: () => seen.cancels++, closeAsync: async () => {} };
  const connectAsync = async (parameters) => ((seen.parameters = parameters), connection);
  const database = await TeradataDatabase.open(addressOf(values), { connectAsync });
  const read = (selection = {}, stop = signal) =>
    Array.fromAsync(database.read({ relation, orderBy: [], ...selection }, stop));
  return { database, seen, read };
}

test('a missing driver is named with its install command', async () => {
  const nextStep = expect.stringContaining('npm install teradatasql');
  await expect(openDatabase({ ...values, from: 'teradata://127.0.0.1:1' })).rejects.toMatchObject({
    kind: 'refused',
    nextStep,
  });
});

test('the session is in UTC, and takes decimals and timestamps as text', async () => {
  const { seen } = await standIn(() => {});
  expect(seen.parameters).toMatchObject({
    ...{ host: 'td', dbs_port: '1025', user: 'ann', password: 'hunter2', database: 'sales' },
    ...{ logmech: 'LDAP', sslmode: 'PREFER', request_timeout: '90', teradata_values: 'false' },
  });
  expect(seen.requests).toEqual([["SET TIME ZONE INTERVAL '00:00' HOUR TO MINUTE", undefined]]);
});

test('names are quoted, and values are bound and cast', async () => {
  const columns = [
    column('at', 'TIMESTAMP WITH TIME ZONE'),
    column('i?', 'BIGINT'),
    column('n', 'INTEGER', { isNullable: true }),
  ];
  const indexes = {
    columns: [column('IndexNumber', 'SMALLINT'), column('ColumnName', 'VARCHAR')],
    rows: [
      [1, 'i?'],
      [4, 'at'],
      [4, 'n'],
    ],
  };
  const { database, seen, read } = await standIn((sql) =>
    sql.includes('DBC.IndicesV') ? indexes : { columns, rows: [] },
  );
  const {
    columns: [at, id],
    uniqueKeys,
  } = await database.describe(relation);
  const from = { cells: ['2026-01-01 00:00:00.000001+00', '9007199254740993'], isInclusive: false };
  await read({ orderBy: [at, id], from, olderThan: { column: at, delayMs: 90_061_500 } });
  await database.last({ relation, orderBy: [id] });
  const [time, bound] = ['CAST(? AS TIMESTAMP(6) WITH TIME ZONE)', `${from.cells[0]}:00`];
  expect(uniqueKeys).toEqual([['i?']]);
  expect(seen.requests.slice(1)).toEqual([
    [`SELECT * ${FROM} WHERE 1 = 0`, undefined],
    [expect.stringContaining('DatabaseName = ? AND TableName = ?'), ['sales', 'a"; drop table b']],
    [
      `SELECT * ${FROM} WHERE src."at" IS NOT NULL AND src."i?" IS NOT NULL` +
        ` AND (src."at" > ${time} OR (src."at" = ${time} AND src."i?" > CAST(? AS BIGINT)))` +
        ' AND src."at" < CURRENT_TIMESTAMP(6) - CAST(? AS INTERVAL DAY(4) TO SECOND(3))' +
        ' ORDER BY src."at", src."i?"',
      [bound, bound, '9007199254740993', '1 01:01:01.500'],
    ],
    [`SELECT TOP 1 * ${FROM} WHERE src."i?" IS NOT NULL ORDER BY src."i?" DESC`, undefined],
  ]);
  expect(seen.openCursors).toBe(0);
});

test.each([
  ['BIGINT', 2n ** 63n - 1n, 'long', '9223372036854775807'],
  ['DECIMAL', '-.50', 'decimal', '-0.50'],
  ['NUMBER', '5.', 'decimal', '5'],
  ['CHAR', ' a    ', 'text', ' a'],
  ['VARBYTE', Uint8Array.of(0, 255), 'binary', '\\x00ff'],
  ['TIMESTAMP', '2026-01-01 00:00:00.123456', 'local-timestamp', '2026-01-01 00:00:00.123456'],
  [
    'TIMESTAMP WITH TIME ZONE',
    '2026-01-01 01:00:07.123456+05:30',
    'timestamp',
    '2025-12-31 19:30:07.123456+00',
  ],
  ['INTERVAL DAY', ' 3', 'text', ' 3'],
])('a %s becomes a cell', async (typeName, value, type, cell) => {
  const { read } = await standIn(() => ({
    columns: [column('v', typeName)],
    rows: [[value], [null]],
  }));
  expect(await read()).toMatchObject([{ columns: [{ kind: { type } }], rows: [[cell], [null]] }]);
});

test('wide rows are fetched a few at a time, and too few rows are an error', async () => {
  const columns = [column('v', 'CLOB', { bytes: 3_000_000n })];
  const { read, seen } = await standIn(() => ({ columns, rows: [['a'], ['b'], ['c']], count: 4 }));
  await expect(read()).rejects.toMatchObject({ kind: 'unavailable' });
  expect(seen.fetches).toEqual([2, 2, 2]);
});

test('an abort cancels the request', async () => {
  const stop = new AbortController();
  const { read, seen } = await standIn(() => {
    stop.abort(new Error('Stopped'));
    throw new Error('[Teradata Database] [Error 3110] The transaction was aborted by the user.');
  });
  await expect(read({}, stop.signal)).rejects.toThrow('Stopped');
  expect([seen.cancels, seen.openCursors]).toEqual([1, 0]);
});

test.each([
  [
    '[Teradata Database] [Error 3523] The user does not have SELECT access.',
    'denied',
    /SELECT access\. \(3523\)$/,
  ],
  [
    '[Teradata Database] [Error 2631] Transaction ABORTed due to Deadlock.',
    'unavailable',
    /Deadlock/,
  ],
  ['Different values must be specified for the ports', 'refused', /ports$/],
  ['[Teradata Database] [Error 7504] in UDF: top-secret', 'failed', /error 7504$/],
  [
    '[Teradata SQL Driver] Failure receiving Start Response message header',
    'unavailable',
    /header\)$/,
  ],
])('%s is %s', async (text, kind, words) => {
  const { read } = await standIn(() => {
    throw new Error(
      `[Version 20.0.0.55] [Session 7] ${text}\n at gosqldriver/teradatasql.formatError`,
    );
  });
  await expect(read()).rejects.toMatchObject({ kind, message: expect.stringMatching(words) });
});
