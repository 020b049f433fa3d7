import { describe, expect, test } from 'vitest';
import { runTopickeep, source, unique } from '../../src/shared.ts';
import { expectExit } from '../../tests/support/archive.ts';
import { connectionContract } from './connection-contract.ts';
import { failureOf, ids, open, queryRows, recordsOf, rowsOf } from './databases.ts';
import { startBackwardRegistry, tableOf } from './databases.ts';

/**
 * What every dialect does alike. `subject()` gives a server whose own time zone is UTC+9, whose
 * certificate is from `ca`, and whose user `reader` has `PASSWORD`. `sql` has the dialect's words.
 */
export function databaseContract(subject, sql) {
  const run = (text) => subject().client.query(text);

  test('the built command imports inserts and updates as Avro, each once', async () => {
    using registry = await startBackwardRegistry();
    const topic = unique('orders');
    const importOnce = async () => {
      const args = [
        ...['import', '--once', '--brokers', source.brokers, '--from', subject().url],
        ...['--tables=orders', '--topic', topic, '--timestamp-column=AT', '--key-column=id'],
        ...['--format=avro', '--schema-registry', registry.url],
      ];
      expectExit(await runTopickeep(args), 0);
    };
    await run(`CREATE TABLE orders (id int PRIMARY KEY, at ${sql.timestamp} NOT NULL, state text);
      INSERT INTO orders SELECT n, '2020-01-01', 'new' FROM ${sql.series(3000)}`);
    await importOnce();
    await run(`UPDATE orders SET state = 'paid', at = '2020-01-01 00:00:00.000001' WHERE id = 7`);
    await importOnce();
    const records = await source.consume(topic);
    expect([records.length, new Set(records.map(({ key }) => String(key))).size]).toEqual([
      3001, 3000,
    ]);
    expect(registry.decode(records.at(-1).value)).toEqual({
      id: 7,
      at: 1577836800000001n,
      state: 'paid',
    });
  });

  describe('names and values', () => {
    test.each(['a"; drop table b', 'a`; drop table b', "it's ?", '$1', 'a.b', 'UPPER', 'größe 名'])(
      '%s is only a name',
      async (name) => {
        const quoted = sql.quote(name);
        await run(`CREATE TABLE IF NOT EXISTS b (id int)`);
        await run(`CREATE TABLE ${quoted} (${quoted} int PRIMARY KEY)`);
        await run(`INSERT INTO ${quoted} VALUES (3), (1), (2)`);
        await using database = await open(subject().url);
        const { all, uniqueKeys } = await tableOf(database, name, name);
        expect(uniqueKeys).toEqual([[name]]);
        const later = { ...all, from: { cells: ['1'], isInclusive: false } };
        const records = await recordsOf(database, later, { keyColumn: name.toLowerCase() });
        expect(records.map(({ key, value }) => [String(key), JSON.parse(value)])).toEqual([
          ['2', { [name]: 2 }],
          ['3', { [name]: 3 }],
        ]);
        await run('SELECT * FROM b');
      },
    );

    test.each([
      ['bigint', ['9007199254740992', '9007199254740993', '9007199254740994']],
      ['decimal(30, 10)', ['1e19', '10000000000000000000.0000000001', '10000000000000000001']],
      ['varchar(40)', ["'a'' OR ''1''=''1'", "'b?'", "'c$1'"]],
      [
        sql.timestamp,
        ["'2026-01-01 00:00:00.000001'", "'2026-01-01 00:00:00.000002'", "'2026-01-01 00:00:01'"],
      ],
      ...sql.orderedValues,
    ])('a cell of %s is a position that parts its neighbours', async (type, values) => {
      await run(`DROP TABLE IF EXISTS ordered; CREATE TABLE ordered (id int, v ${type})`);
      await run(
        `INSERT INTO ordered VALUES ${values.map((one, at) => `(${at}, ${one})`).reverse()}`,
      );
      await using database = await open(subject().url);
      const { all } = await tableOf(database, 'ordered', 'v');
      const rows = await rowsOf(database, all);
      const cells = [rows[1][1]];
      const idsOf = async (bounds) => ids(await rowsOf(database, { ...all, ...bounds }));
      expect(ids(rows)).toEqual([0, 1, 2]);
      expect(await idsOf({ from: { cells, isInclusive: false } })).toEqual([2]);
      expect(await idsOf({ from: { cells, isInclusive: true }, upTo: cells })).toEqual([1]);
    });

    test('bounds of two columns, nulls, the count and the last row agree', async () => {
      await run(`CREATE TABLE pairs (id int NOT NULL UNIQUE, a int, b int UNIQUE);
        INSERT INTO pairs VALUES (1, 1, 8), (2, 1, 9), (3, 2, 1), (4, 2, 2), (5, NULL, 3), (6, 2, NULL)`);
      await using database = await open(subject().url);
      const { all, relation, columns, uniqueKeys } = await tableOf(database, 'pairs', 'a', 'b');
      const some = { ...all, from: { cells: ['1', '8'], isInclusive: false }, upTo: ['2', '1'] };
      expect(uniqueKeys).toEqual([['id']]);
      expect(ids(await rowsOf(database, all))).toEqual([1, 2, 3, 4]);
      expect(ids(await rowsOf(database, some))).toEqual([2, 3]);
      expect(await database.count(some)).toBe(2);
      expect(ids((await database.last(all)).rows)).toEqual([4]);
      expect(await database.last({ ...all, upTo: ['0'] })).toEqual({ columns, rows: [] });
      expect(await database.countNulls(relation, all.orderBy)).toBe(2);
    });

    test.each([
      [sql.timestamp, sql.now, {}],
      [sql.instant, sql.now, {}],
      [sql.timestamp, `${sql.now} - INTERVAL '14' HOUR`, { fromTimezone: '-05:00' }],
    ])('the delay holds back a young %s of %s, and only that', async (type, now, values) => {
      await run(`DROP TABLE IF EXISTS aged; CREATE TABLE aged (id int, at ${type});
        INSERT INTO aged VALUES (1, ${now} - INTERVAL '20' MINUTE), (2, ${now})`);
      await using database = await open(subject().url, values);
      const { all, column } = await tableOf(database, 'aged', 'id');
      const olderBy = async (delayMs) =>
        ids(await rowsOf(database, { ...all, olderThan: { column: column('at'), delayMs } }));
      expect(await olderBy(600_000)).toEqual([1]);
      expect(await olderBy(-600_000)).toEqual([1, 2]);
    });

    test('the Avro schema follows added, dropped and retyped columns', async () => {
      using registry = await startBackwardRegistry();
      await run(
        `CREATE TABLE shaped (a int NOT NULL, b int NOT NULL); INSERT INTO shaped VALUES (1, 2)`,
      );
      await using database = await open(subject().url);
      const { all } = await tableOf(database, 'shaped');
      const after = async (change) => {
        await run(`ALTER TABLE shaped ${change}`);
        return registry.decode((await recordsOf(database, all, registry.values))[0].value);
      };
      expect(await after('ADD c int NOT NULL DEFAULT 3')).toEqual({ a: 1, b: 2, c: 3 });
      expect(await after('ADD d int NOT NULL DEFAULT 4')).toEqual({ a: 1, b: 2, c: 3, d: 4 });
      expect(await after('DROP b')).toEqual({ a: 1, c: 3, d: 4 });
      expect(await after(sql.retype('a', 'bigint'))).toEqual({ a: 1n, c: 3, d: 4 });
      expect(await after(sql.retype('c', 'text'))).toEqual({ a: 1n, c: '3', d: 4 });
      expect(await after('DROP d')).toEqual({ a: 1n, c: '3' });
      expect(registry.state.versions).toHaveLength(6);
    });
  });

  describe('--query', () => {
    test.each([
      'SELECT 2 AS id;',
      'SELECT 2 AS id -- a comment; and more',
      "SELECT 2 AS id /* it's */ ; -- the end\n",
      "SELECT id FROM (SELECT 1 AS id UNION SELECT 2) t WHERE id = 1 OR ';' <> '--' ORDER BY id DESC",
      'WITH t AS (SELECT 2 AS id) SELECT * FROM t',
    ])('%j takes a position', async (query) => {
      await using database = await open(subject().url);
      const { columns } = await database.describe({ query });
      const from = { cells: ['1'], isInclusive: false };
      expect(await rowsOf(database, { relation: { query }, orderBy: columns, from })).toEqual([
        ['2'],
      ]);
    });

    test.each([
      ['SELECT 1 AS id, 2 AS id', /"id"|'id'/],
      ['SELECT 1; DROP TABLE b', /several statements/],
      ['SELECT * FROM nowhere', /nowhere/],
      ['SELEC 1', /syntax/],
    ])('%j is refused for good, and the connection goes on', async (query, words) => {
      await using database = await open(subject().url);
      const error = await failureOf(database.describe({ query }));
      expect(error.message).toMatch(words);
      expect(error.kind).not.toBe('unavailable');
      expect(await queryRows(database, 'SELECT 1 AS id')).toEqual([['1']]);
    });

    test('cannot write', async () => {
      await run(`CREATE TABLE written (id int); ${sql.createWriter}`);
      await using database = await open(subject().url);
      expect((await failureOf(queryRows(database, 'SELECT writer() AS id'))).message).toMatch(
        /read.only/i,
      );
      expect(await queryRows(database, 'SELECT * FROM written')).toEqual([]);
    });

    test("an error does not quote a row's value", async () => {
      await run(`CREATE TABLE private (v varchar(20)); INSERT INTO private VALUES ('top-secret')`);
      const query = `SELECT ${sql.failOn('v')} AS v FROM private`;
      expect((await failureOf(run(query))).message).toContain('top-secret');
      await using database = await open(subject().url);
      const error = await failureOf(queryRows(database, query));
      expect([error.kind, error.cause]).toEqual(['failed', undefined]);
      expect(error.message).not.toContain('top-secret');
    });
  });

  connectionContract(subject, sql);
}

/** Each case is a column's type, a literal, its JSON, and what avsc reads from its Avro. */
export function valueCases(subject, cases) {
  test.each(cases)('%s %s is exact in JSON and in Avro', async (type, literal, json, avro) => {
    using registry = await startBackwardRegistry();
    await subject().client
      .query(`DROP TABLE IF EXISTS typed; CREATE TABLE typed (id int, v ${type});
      INSERT INTO typed VALUES (1, ${literal}), (2, NULL)`);
    await using database = await open(subject().url);
    const { all } = await tableOf(database, 'typed', 'id');
    expect((await recordsOf(database, all)).map(({ value }) => String(value))).toEqual([
      `{"id":1,"v":${json}}`,
      '{"id":2,"v":null}',
    ]);
    const records = await recordsOf(database, all, registry.values);
    expect(records.map(({ value }) => registry.decode(value).v)).toEqual([avro, null]);
  });
}
