import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPostgres } from '../src/servers/postgres.ts';
import { Reply } from '../tests/support/http.ts';
import { PASSWORD, serverCertificate } from './support/connection-contract.ts';
import { databaseContract, valueCases } from './support/database-contract.ts';
import {
  micros,
  open,
  recordsOf,
  rowsOf,
  startBackwardRegistry,
  tableOf,
  unscaled,
} from './support/databases.ts';

/** Defaults that would change or lose values if the importer took them. */
const ODD_DEFAULTS = {
  timezone: 'Asia/Tokyo',
  datestyle: 'German, DMY',
  intervalstyle: 'sql_standard',
  bytea_output: 'escape',
  extra_float_digits: '-5',
  client_encoding: 'LATIN1',
};

let server, subject;
const run = (text) => subject.client.query(text);

beforeAll(async () => {
  const { ca, cert, key } = serverCertificate();
  const files = { 'server.crt': cert, 'server.key': key };
  server = await startPostgres({ settings: { ...ODD_DEFAULTS, ssl: 'on' }, files });
  subject = { ca, port: server.port, ...(await server.createDatabase('shop')) };
  await run(`CREATE ROLE reader LOGIN PASSWORD '${PASSWORD}';
    CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad'); CREATE DOMAIN price AS numeric(6, 2)`);
});
afterAll(() => server?.stop());

const OURS = "FROM pg_stat_activity WHERE application_name = 'topickeep'";

databaseContract(() => subject, {
  quote: pg.escapeIdentifier,
  timestamp: 'timestamp',
  instant: 'timestamptz',
  now: 'now()',
  sleep: 'pg_sleep',
  passwordVariable: 'PGPASSWORD',
  series: (count) => `generate_series(1, ${count}) AS n`,
  retype: (column, type) => `ALTER ${column} TYPE ${type}`,
  failOn: (column) => `${column}::int`,
  createWriter: `CREATE FUNCTION writer() RETURNS int LANGUAGE sql AS 'INSERT INTO written VALUES (1) RETURNING id'`,
  tlsVersion: 'SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
  isSending: async (client) =>
    (await client.query(`SELECT ${OURS} AND wait_event = 'ClientWrite'`)).rowCount,
  endSessions: (client) => client.query(`SELECT pg_terminate_backend(pid) ${OURS}`),
  orderedValues: [
    ['timestamptz', ["'-infinity'", "'0044-03-15 12:00:00.5 BC'", "'infinity'"]],
    ['bytea', ["'\\x00'", "'\\x0000'", "'\\xff'"]],
    ['mood', ["'sad'", "'fine'", "'glad'"]],
    ['money', ['-1000.01', '-1000', '0']],
    ['real', ['0.1', '0.10000001', '0.10000002']],
  ],
});

const UUID = '123e4567-e89b-12d3-a456-426614174000';
const AT = micros('2026-03-01T06:30:00.123Z', 456);

valueCases(
  () => subject,
  [
    ['boolean', 'false', 'false', false],
    ['smallint', '-32768', '-32768', -32768],
    ['bigint', "'-9223372036854775808'", '-9223372036854775808', -(2n ** 63n)],
    ['bigint', '9007199254740993', '9007199254740993', 9007199254740993n],
    ['real', '0.1', '0.1', Math.fround(0.1)],
    ['float8', '0.30000000000000004', '0.30000000000000004', 0.30000000000000004],
    ['float8', "'-Infinity'", '"-Infinity"', -Infinity],
    [
      'numeric(38, 10)',
      '-1234567890123456789012345678.01',
      '"-1234567890123456789012345678.0100000000"',
      unscaled(-12345678901234567890123456780100000000n),
    ],
    [
      'numeric',
      '0.000000000000000000000000000010',
      '"0.000000000000000000000000000010"',
      '0.000000000000000000000000000010',
    ],
    ['numeric(5, 2)', "'NaN'", '"NaN"', 'NaN'],
    ['numeric(3, -2)', '99900', '"99900"', unscaled(99900n)],
    ['numeric(2, 5)', '-0.00012', '"-0.00012"', unscaled(-12n)],
    ['price', '1.5', '"1.50"', unscaled(150n)],
    ['money', '-1234.5', '"-1234.50"', unscaled(-123450n)],
    ['text', `E'é 😀 "\\n\\\\'`, '"é 😀 \\"\\n\\\\"', 'é 😀 "\n\\'],
    ['text', "''", '""', ''],
    ['mood', "'glad'", '"glad"', 'glad'],
    ['uuid', `'${UUID}'`, `"${UUID}"`, UUID],
    ['bytea', "'\\x00ff5c'", '"AP9c"', Buffer.from('00ff5c', 'hex')],
    ['bit(4)', "B'0101'", '"0101"', '0101'],
    [
      'json',
      `E'{"n":\\n12345678901234567890.10}'`,
      '{"n": 12345678901234567890.10}',
      '{"n":\n12345678901234567890.10}',
    ],
    ['date', "'1969-12-31'", '"1969-12-31"', -1],
    ['date', "'0044-03-15 BC'", '"-000043-03-15"', -735160],
    ['time', "'23:59:59.000001'", '"23:59:59.000001"', 86399000001n],
    ['time', "'24:00'", '"24:00:00"', '24:00:00'],
    ['timetz', "'12:00+05:30'", '"12:00:00+05:30"', '12:00:00+05:30'],
    ['timestamp', "'2026-03-01 06:30:00.123456'", '"2026-03-01T06:30:00.123456"', AT],
    ['timestamptz', "'2026-03-01 12:00:00.123456+05:30'", '"2026-03-01T06:30:00.123456Z"', AT],
    ['timestamptz', "'1969-12-31 23:59:59.999999Z'", '"1969-12-31T23:59:59.999999Z"', -1n],
    [
      'timestamptz',
      "'12345-01-01Z'",
      '"+012345-01-01T00:00:00.000000Z"',
      micros('+012345-01-01T00:00Z'),
    ],
    ['timestamptz', "'infinity'", '"infinity"', 'infinity'],
    ['interval', "'1 mon -2 days 0.000001 s'", '"P1M-2DT0.000001S"', 'P1M-2DT0.000001S'],
    [
      'text[]',
      `ARRAY['NULL', NULL, 'a,"{\\', '']`,
      '["NULL",null,"a,\\"{\\\\",""]',
      ['NULL', null, 'a,"{\\', ''],
    ],
    ['price[]', "'{1.5}'", '["1.50"]', [unscaled(150n)]],
    ['bytea[]', "ARRAY['\\x00ff5c'::bytea]", '["AP9c"]', [Buffer.from('00ff5c', 'hex')]],
    ['int[]', "'{}'", '[]', []],
    ['int[]', "'{{1,2},{3,NULL}}'", '[[1,2],[3,null]]', '{{1,2},{3,NULL}}'],
    ['int[]', "'[0:1]={1,2}'", '"[0:1]={1,2}"', '[0:1]={1,2}'],
    ['int4range', "'[1,5)'", '"[1,5)"', '[1,5)'],
  ],
);

describe('PostgreSQL', () => {
  const rowsByTable = async (pattern) => {
    await using database = await open(subject.url);
    const found = {};
    for (const table of await database.tables(({ name }) => pattern.test(name)))
      found[table.name] = (await rowsOf(database, { relation: { table }, orderBy: [] })).map(
        ([id]) => id,
      );
    return found;
  };

  test('a row of a partitioned or inherited table is in one of the chosen tables', async () => {
    await run(`CREATE TABLE part (id int) PARTITION BY LIST (id);
      CREATE TABLE part_1 PARTITION OF part FOR VALUES IN (1);
      CREATE TABLE part_2 PARTITION OF part FOR VALUES IN (2);
      CREATE TABLE city (id int); CREATE TABLE city_capital (land text) INHERITS (city);
      INSERT INTO part VALUES (1), (2); INSERT INTO city VALUES (1); INSERT INTO city_capital VALUES (2)`);
    expect(await rowsByTable(/^part/)).toEqual({ part: ['1', '2'] });
    expect(await rowsByTable(/^part_2/)).toEqual({ part_2: ['2'] });
    expect(await rowsByTable(/^city/)).toEqual({ city: ['1'], city_capital: ['2'] });
    expect(await rowsByTable(/^city$/)).toEqual({ city: ['1', '2'] });
  });

  test('row-level security hides rows only when the URL allows it', async () => {
    await run(`CREATE TABLE guarded AS SELECT generate_series(1, 2) AS id; GRANT SELECT ON guarded TO reader;
      ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON guarded USING (id = 1)`);
    const read = async (parameters) => {
      const url = subject.url.replace('postgres@', 'reader@') + parameters;
      await using database = await open(url, { fromPassword: PASSWORD });
      return await rowsOf(database, (await tableOf(database, 'guarded')).all);
    };
    await expect(read('')).rejects.toMatchObject({
      kind: 'denied',
      nextStep: expect.stringContaining('BYPASSRLS'),
    });
    expect(await read('?row_security=on')).toEqual([['1']]);
  });

  test('a partial or expression index is no key, and an included column is not of one', async () => {
    await run(`CREATE TABLE indexed (a int NOT NULL, b int NOT NULL, c int);
      CREATE UNIQUE INDEX ON indexed (a) WHERE a > 0; CREATE UNIQUE INDEX ON indexed (a, abs(b));
      CREATE UNIQUE INDEX ON indexed (b, a) INCLUDE (c)`);
    await using database = await open(subject.url);
    expect((await tableOf(database, 'indexed')).uniqueKeys).toEqual([['b', 'a']]);
  });

  test('a server without TLS serves the default mode, and not `require`', async () => {
    await using plain = await startPostgres();
    await using database = await open(plain.url);
    expect(await database.tables()).toEqual([]);
    await expect(open(`${plain.url}?sslmode=require`)).rejects.toThrow(/does not offer TLS/);
  });
});

describe('Avro', () => {
  test("names become Avro's and stay apart, and types are logical ones", async () => {
    using registry = await startBackwardRegistry();
    await run(`CREATE TABLE named (a_b numeric(3, -2), "a b" timestamptz, "1st" timestamp, "名" date);
      INSERT INTO named DEFAULT VALUES`);
    await using database = await open(subject.url);
    const [{ value }] = await recordsOf(
      database,
      (await tableOf(database, 'named')).all,
      registry.values,
      'db.named',
    );
    expect(registry.state.versions.map(({ subject }) => subject)).toEqual(['db.named-value']);
    expect(
      registry.schemaOf(value).fields.map(({ name, doc, type }) => [name, doc, type[1]]),
    ).toEqual([
      ['a_b', undefined, { type: 'bytes', logicalType: 'decimal', precision: 5, scale: 0 }],
      [
        expect.stringMatching(/^a_b_\w{6}$/),
        'a b',
        { type: 'long', logicalType: 'timestamp-micros' },
      ],
      ['_1st', '1st', { type: 'long', logicalType: 'local-timestamp-micros' }],
      ['_u540d', '名', { type: 'int', logicalType: 'date' }],
    ]);
  });

  test('a registry that refuses every form of the schema is named, with the way out', async () => {
    using registry = await startBackwardRegistry();
    registry.state.onRequest = ({ method }, usual) =>
      method === 'POST' ? new Reply(409, { error_code: 409, message: 'TYPE_MISMATCH' }) : usual();
    await using database = await open(subject.url);
    const selection = { relation: { query: 'SELECT 1 AS id' }, orderBy: [] };
    await expect(recordsOf(database, selection, registry.values)).rejects.toMatchObject({
      kind: 'refused',
      message: expect.stringMatching(/rows-value.*TYPE_MISMATCH/),
      nextStep: expect.stringContaining('compatibility'),
    });
  });
});
