import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { freePort, runTopickeep, source, TcpProxy, unique } from '../../src/shared.ts';
import { expectExit } from '../../tests/support/archive.ts';
import { Authority } from '../../tests/support/certificates.ts';
import { open, queryRows, recordsOf, rowsOf, signal } from './databases.ts';
import { startBackwardRegistry, tableOf } from './databases.ts';

export const PASSWORD = 'p@ss/w:rd#%+1';

export function serverCertificate() {
  const authority = new Authority();
  const { cert, key } = authority.issue('database');
  return { ca: authority.cert, cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
}

const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

/**
 * What every dialect does alike. `subject()` gives a server whose own time zone is UTC+9, whose
 * certificate is from `ca`, and whose user `reader` has `PASSWORD`. `sql` has the dialect's words.
 */
export function databaseContract(subject, sql) {
  const run = (text) => subject().client.query(text);
  const asReader = () => subject().url.replace(/\/\/\w+@/, '//reader@');
  const through = (port) => subject().url.replace(/:\d+\//, `:${port}/`);
  const ids = (rows) => rows.map(([id]) => Number(id));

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

  describe('reading', () => {
    test('a view is marked, and the tables of the system are left out', async () => {
      await run('CREATE VIEW seen AS SELECT 1 AS id');
      await using database = await open(subject().url);
      const { table, all } = await tableOf(database, 'seen');
      expect(table.isView).toBe(true);
      expect(await rowsOf(database, all)).toEqual([['1']]);
      expect(await database.tables(({ schema }) => schema !== table.schema)).toEqual([]);
    });

    test('an open writer is listed until it commits, and its row is seen only then', async () => {
      await run('CREATE TABLE slow (id int); CREATE TABLE idle (id int)');
      await using database = await open(subject().url);
      const { table, all } = await tableOf(database, 'slow');
      await run('BEGIN; INSERT INTO slow VALUES (1)');
      const [writers, rows] = [await database.openWriters(table), await rowsOf(database, all)];
      const others = await database.openWriters({ ...table, name: 'idle' });
      await run('INSERT INTO slow VALUES (2)');
      const later = await database.openWriters(table);
      await run('COMMIT');
      expect(writers).toEqual([{ id: later[0].id, ageMs: expect.any(Number) }]);
      expect([rows, others, await database.openWriters(table)]).toEqual([[], [], []]);
      expect(ids(await rowsOf(database, all))).toEqual([1, 2]);
    });

    test('wide rows wait on the server while the reader is busy', async () => {
      await using database = await open(subject().url);
      await using other = await open(subject().url);
      const query = `SELECT n, repeat('x', 500000) AS body FROM ${sql.series(150)}`;
      const pages = database.read({ relation: { query }, orderBy: [] }, signal);
      const first = (await pages.next()).value;
      // A connection that was not paused would have all its rows before this later read has.
      for (let round = 0; round < 2; round++) await queryRows(other, query);
      expect(await sql.isSending(subject().client)).toBeTruthy();
      const sizes = [first, ...(await Array.fromAsync(pages))].map(({ rows }) => rows.length);
      expect(sizes).toEqual(Array(75).fill(2));
    });

    test('a read that is left early leaves the database usable', async () => {
      await run(`CREATE TABLE many AS SELECT n AS id FROM ${sql.series(30_000)}`);
      await using database = await open(subject().url);
      const { all } = await tableOf(database, 'many', 'id');
      for await (const page of database.read(all, signal)) if (page) break;
      expect(await rowsOf(database, all)).toHaveLength(30_000);
    });

    test.each(['the server ends the session', 'the network fails', 'the signal aborts'])(
      'a read is an error and not an end when %s',
      async (fault) => {
        await using proxy = await TcpProxy.start(subject().port);
        const isDirect = fault !== 'the network fails';
        await using database = await open(isDirect ? subject().url : through(proxy.port));
        const query = `SELECT n, repeat('x', 2000) AS body FROM ${sql.series(90_000)}`;
        const stop = new AbortController();
        const pages = database.read({ relation: { query }, orderBy: [] }, stop.signal);
        await pages.next();
        if (fault === 'the signal aborts') stop.abort({ kind: 'stopped' });
        else if (isDirect) await sql.endSessions(subject().client);
        else proxy.down();
        const error = await failureOf(Array.fromAsync(pages));
        expect(error.kind).toBe(stop.signal.aborted ? 'stopped' : 'unavailable');
      },
    );

    test('a silent server is given up on, when it owes rows and when it owes a greeting', async () => {
      await using database = await open(subject().url, { fromTimeout: 1000 });
      const silent = createServer((socket) => socket.resume().on('error', () => {}));
      await once(silent.listen(0, '127.0.0.1'), 'listening');
      const [read, greeting] = await Promise.all([
        failureOf(queryRows(database, `SELECT ${sql.sleep}(30) AS v`)),
        failureOf(open(`${through(silent.address().port)}?connect_timeout=1`)),
      ]);
      silent.close();
      expect(read.message).toMatch(/has been silent for 1/);
      expect([read.kind, greeting.kind]).toEqual(['unavailable', 'unavailable']);
    });
  });

  describe('connecting', () => {
    test('takes the password from the URL, the option or the variable', async () => {
      const inUrl = asReader().replace('@', `:${encodeURIComponent(PASSWORD)}@`);
      await using first = await open(inUrl);
      await using second = await open(asReader().replace('@', ':old@'), { fromPassword: PASSWORD });
      process.env[sql.passwordVariable] = PASSWORD;
      await using third = await open(asReader()).finally(
        () => delete process.env[sql.passwordVariable],
      );
      const identity = await first.identity();
      expect(identity).toMatch(/^\S{10,}\/\w+$/);
      expect([await second.identity(), await third.identity()]).toEqual([identity, identity]);
    });

    test('says what is wrong, and not the password', async () => {
      const failures = [
        [asReader(), 'denied'],
        [asReader().replace('@', ':hunter2@'), 'denied'],
        [`${subject().url}_none`, 'not-found'],
        [through(await freePort()).replace('@', ':hunter2@'), 'unavailable'],
      ];
      for (const [url, kind] of failures) {
        const error = await failureOf(open(url));
        expect([error.kind, error.message]).toEqual([kind, expect.stringContaining('127.0.0.1')]);
        expect(error.message + error.nextStep).not.toContain('hunter2');
      }
    });

    test('a table that may not be read is listed, and denied', async () => {
      await run('CREATE TABLE closed (id int); GRANT INSERT ON closed TO reader');
      await using database = await open(asReader(), { fromPassword: PASSWORD });
      expect(await failureOf(tableOf(database, 'closed'))).toMatchObject({
        kind: 'denied',
        nextStep: expect.stringContaining('SELECT'),
      });
    });

    test('uses and checks TLS as the mode says', async () => {
      const { url, ca } = subject();
      const outcome = async (from, values) => {
        try {
          await using database = await open(from, values);
          return (await queryRows(database, sql.tlsVersion))[0][0] ? 'tls' : 'plain';
        } catch (error) {
          return `${error.kind}: ${error.message.slice(0, 12)}`;
        }
      };
      const [byName, stranger] = [
        url.replace('127.0.0.1', 'localhost'),
        new Authority('other').cert,
      ];
      const untrusted = 'refused: Cannot trust';
      expect(await outcome(url)).toBe('tls');
      expect(await outcome(`${url}?sslmode=disable`)).toBe('plain');
      expect(await outcome(`${url}?ssl-mode=REQUIRED`)).toBe('tls');
      expect(await outcome(`${url}?sslmode=verify-full`)).toBe(untrusted);
      expect(await outcome(`${url}?sslmode=require&sslrootcert=${stranger}`)).toBe(untrusted);
      expect(await outcome(url, { fromTlsCa: ca })).toBe('tls');
      expect(await outcome(byName, { fromTlsCa: ca })).toBe(untrusted);
      expect(await outcome(byName, { fromTlsCa: ca, fromTlsMode: 'verify-ca' })).toBe('tls');
    });
  });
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
