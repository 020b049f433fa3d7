import mysql from 'mysql2';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startMySql } from '../src/servers/mysql.ts';
import { PASSWORD, serverCertificate } from './support/connection-contract.ts';
import { databaseContract, valueCases } from './support/database-contract.ts';
import { micros, open, rowsOf, tableOf, unscaled } from './support/databases.ts';

/** Defaults that would change or lose rows if the importer took them. */
const ODD_DEFAULTS = {
  'default-time-zone': '+09:00',
  'character-set-server': 'latin1',
  'transaction-isolation': 'READ-UNCOMMITTED',
  'init-connect': 'SET NAMES latin1, autocommit = 0',
};

let server, subject;
const run = (text) => subject.client.query(text);

beforeAll(async () => {
  const { ca, cert, key } = serverCertificate();
  const files = { 'own.crt': cert, 'own.key': key };
  const settings = { ...ODD_DEFAULTS, 'ssl-cert': 'own.crt', 'ssl-key': 'own.key' };
  server = await startMySql({ settings, files });
  subject = { ca, port: server.port, ...(await server.createDatabase('shop')) };
  await run(`CREATE USER reader IDENTIFIED BY '${PASSWORD}'; GRANT SHOW VIEW ON shop.* TO reader;
    SET sql_mode = 'ALLOW_INVALID_DATES'; SET GLOBAL sql_select_limit = 2;
    CREATE TABLE digits (d int); INSERT INTO digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)`);
});
afterAll(() => server?.stop());

const OURS = `FROM performance_schema.processlist JOIN performance_schema.session_connect_attrs
  ON processlist_id = id WHERE attr_value = 'topickeep'`;

databaseContract(() => subject, {
  quote: (name) => mysql.escapeId(name, true),
  timestamp: 'datetime(6)',
  instant: 'timestamp(6)',
  now: 'NOW(6)',
  sleep: 'SLEEP',
  passwordVariable: 'MYSQL_PWD',
  series: (count) => `(SELECT ROW_NUMBER() OVER () AS n
    FROM digits a, digits b, digits c, digits d, digits e LIMIT ${count}) AS series`,
  retype: (column, type) => `MODIFY ${column} ${type}`,
  failOn: (column) => `UUID_TO_BIN(${column})`,
  createWriter:
    'CREATE FUNCTION writer() RETURNS int BEGIN INSERT INTO written VALUES (1); RETURN 1; END',
  tlsVersion:
    "SELECT variable_value FROM performance_schema.session_status WHERE variable_name = 'Ssl_version'",
  isSending: async (client) =>
    (await client.query(`SELECT 1 ${OURS} AND command = 'Execute'`))[0].length,
  async endSessions(client) {
    const [sessions] = await client.query(`SELECT id ${OURS} AND command = 'Execute'`);
    for (const { id } of sessions) await client.query(`KILL ${id}`).catch(() => 'It has ended.');
  },
  orderedValues: [
    ['bigint unsigned', ['18446744073709551613', '18446744073709551614', '18446744073709551615']],
    ['timestamp(6)', ["'2026-01-01 00:00:00'", "'2026-01-01 00:00:00.000001'", "'2026-01-02'"]],
    ['datetime', ["'0000-00-00'", "'2026-00-00'", "'2026-01-01'"]],
    ['decimal(65)', [1n, 2n, 3n].map((last) => 10n ** 64n + last)],
    ['varbinary(4)', ['0x00', '0x80ff', '0xff']],
    ["enum('c', 'b', 'a')", ["'a'", "'b'", "'c'"]],
    ['float', ['0.1', '0.10000001', '0.10000002']],
    ['bit(9)', ['1', '256', '257']],
    ['time(6)', ["'-100:00:00'", "'-01:00:00.5'", "'100:00:00'"]],
  ],
});

const AT = micros('2026-03-01T06:30:00.123Z', 456);
const POINT = Buffer.from('000000000101000000000000000000f03f0000000000000040', 'hex');

valueCases(
  () => subject,
  [
    ['boolean', '5', '5', 5],
    ['int unsigned', '4294967295', '4294967295', 4294967295n],
    ['int(5) zerofill', '42', '42', 42n],
    ['bigint', '-9223372036854775808', '-9223372036854775808', -(2n ** 63n)],
    ['bigint unsigned', '18446744073709551615', '18446744073709551615', unscaled(2n ** 64n - 1n)],
    ['float', '16777215', '16777215', 16777215],
    ['float', '0.1', '0.1', Math.fround(0.1)],
    ['double', '0.30000000000000004', '0.30000000000000004', 0.30000000000000004],
    [
      'decimal(30, 10)',
      '-99999999999999999999.9999999999',
      '"-99999999999999999999.9999999999"',
      unscaled(1n - 10n ** 30n),
    ],
    ['decimal(6, 2) zerofill', '0.5', '"0.50"', unscaled(50n)],
    ['text', "'é €'", '"é €"', 'é €'],
    ['varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin', "'😀'", '"😀"', '😀'],
    ["set('a', 'b')", "'a,b'", '"a,b"', 'a,b'],
    ['blob', '0x00ff5c', '"AP9c"', Buffer.from('00ff5c', 'hex')],
    ['bit(10)', "b'101'", '"0000000101"', '0000000101'],
    [
      'json',
      `'{"n": 9007199254740993, "é": 1}'`,
      '{"n": 9007199254740993, "é": 1}',
      '{"n": 9007199254740993, "é": 1}',
    ],
    ['point', 'POINT(1, 2)', `"${POINT.toString('base64')}"`, POINT],
    ['year', '2026', '2026', 2026],
    ['date', "'1969-12-31'", '"1969-12-31"', -1],
    ['date', "'2026-02-31'", '"2026-02-31"', '2026-02-31'],
    ['time(6)', "'23:59:59.000001'", '"23:59:59.000001"', 86399000001n],
    ['time', "'-838:59:59'", '"-838:59:59"', '-838:59:59'],
    ['datetime(6)', "'2026-03-01 06:30:00.123456'", '"2026-03-01T06:30:00.123456"', AT],
    ['datetime', "'0000-00-00'", '"0000-00-00 00:00:00"', '0000-00-00 00:00:00'],
    ['timestamp(6)', "'2026-03-01 15:30:00.123456'", '"2026-03-01T06:30:00.123456Z"', AT],
  ],
);

test('a zero date is not a null', async () => {
  await run(`CREATE TABLE zeros (at datetime NOT NULL); INSERT INTO zeros VALUES ('0000-00-00')`);
  await using database = await open(subject.url);
  const { all, relation, columns } = await tableOf(database, 'zeros', 'at');
  expect(await database.countNulls(relation, columns)).toBe(0);
  expect(await rowsOf(database, all)).toHaveLength(1);
});

test("a user's own settings neither garble text nor hold an old snapshot", async () => {
  await run(`CREATE TABLE fresh (v text CHARACTER SET utf8mb4); GRANT SELECT ON fresh TO reader`);
  await using database = await open(subject.url.replace('root@', 'reader@'), {
    fromPassword: PASSWORD,
  });
  const { all } = await tableOf(database, 'fresh');
  expect(await rowsOf(database, all)).toEqual([]);
  await run(`INSERT INTO fresh VALUES ('😀')`);
  expect(await rowsOf(database, all)).toEqual([['😀']]);
  expect(database.openWriters).toBeUndefined();
});
