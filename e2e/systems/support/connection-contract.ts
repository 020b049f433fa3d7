import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { freePort, TcpProxy } from '../../src/shared.ts';
import { Authority } from '../../tests/support/certificates.ts';
import { failureOf, ids, open, queryRows, rowsOf, signal, tableOf } from './databases.ts';

export const PASSWORD = 'p@ss/w:rd#%+1';

export function serverCertificate() {
  const authority = new Authority();
  const { cert, key } = authority.issue('database');
  return { ca: authority.cert, cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
}

/** The part of `databaseContract` about logging in, streaming and failing. */
export function connectionContract(subject, sql) {
  const run = (text) => subject().client.query(text);
  const asReader = () => subject().url.replace(/\/\/\w+@/, '//reader@');
  const through = (port) => subject().url.replace(/:\d+\//, `:${port}/`);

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
