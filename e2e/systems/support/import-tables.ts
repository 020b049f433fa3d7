// Which tables go to which topics, and positions that are not for the rows that are there now.
import { expect, test } from 'vitest';
import { startMySql } from '../../src/servers/mysql.ts';
import { freePort, run, start, tempDir } from '../../src/shared.ts';
import { expectExit, runJson } from '../../tests/support/archive.ts';
import { BY_ID, BY_TIME, ImportTrial, kindsOf, range, SMALL_BATCHES } from './import-trial.ts';

export function chosenTables() {
  test.concurrent(
    'each table gets its topic, and one that cannot be imported stops no other',
    async () => {
      const trial = await ImportTrial.of({ rows: 2, args: BY_ID });
      await trial.sql(`CREATE TABLE b (id int); CREATE TABLE "a""; drop table b" AS SELECT 1 AS id;
      CREATE TABLE no_id (n int); CREATE VIEW v AS SELECT * FROM t;
      CREATE TABLE "x y" (id int); CREATE TABLE "x?y" (id int);
      CREATE SCHEMA other; CREATE TABLE twin (id int); CREATE TABLE other.twin (id int)`);
      const { tables, findings } = expectExit(await trial.tryOnce(), 3);
      const done = tables.filter(({ status }) => status === 'complete');
      const topics = ['a___drop_table_b', 'b', 't'].map((name) => trial.prefix + name);
      expect(done.map(({ topic }) => topic).sort()).toEqual(topics);
      expect(
        (await trial.cluster.listTopics()).filter((one) => one.startsWith(trial.prefix)).sort(),
      ).toEqual(topics);
      expect(await trial.ids(topics[0])).toEqual([1]);
      expect(findings.map(({ message }) => message)).toEqual(
        expect.arrayContaining([
          'Column "id" of table public.no_id does not exist',
          `Table other.twin would share topic ${trial.prefix}twin with public.twin`,
          `Table public.x y would share topic ${trial.prefix}x_y with public.x?y`,
        ]),
      );
      const named = await trial.once('--tables', 'other.twin,v');
      expect(named.tables.map(({ table }) => table).sort()).toEqual(['other.twin', 'public.v']);
    },
  );

  test.concurrent(
    'a table whose ids began again is refused until it is told to start over',
    async () => {
      const trial = await ImportTrial.of({ rows: 5, args: BY_ID });
      await trial.once();
      await trial.sql('TRUNCATE t RESTART IDENTITY');
      await trial.insert(8);
      expect(expectExit(await trial.tryOnce(), 2).error.message).toContain('have begun again');
      expect((await trial.once('--if-source-changed', 'start-over')).records).toBe(8);
      expect((await trial.once('--if-source-changed', 'start-over')).records).toBe(0);
    },
  );
}

export function moreChosenTables() {
  test('MySQL: ties survive a kill, and ids that a truncate begins again are refused', async () => {
    await using server = await startMySql();
    const { url, client } = await server.createDatabase('shop');
    const sql = async (text) => (await client.query(text))[0];
    const trial = Object.assign(new ImportTrial(), { url, sql, args: SMALL_BATCHES });
    const fill = `INSERT INTO t (at, note) WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL
      SELECT i + 1 FROM n WHERE i < 999) SELECT NOW(), UUID() FROM n`;
    await sql(`CREATE TABLE t (id serial, at timestamp, note text); ${fill}; ${fill}`);
    await trial.killAtWrite(2, ...BY_TIME, '--partitions', '2');
    await trial.once(...BY_TIME);
    await trial.expectEachRowOnce();

    trial.prefix += 'ids.';
    expect((await trial.once(...BY_ID)).records).toBe(1998);
    await sql(`TRUNCATE t; ${fill}; ${fill}; ${fill}`);
    expectExit(await trial.tryOnce(...BY_ID), 2);
  });

  test('a query whose rows have changed gives a warning', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: [...BY_ID, '--query', 'SELECT * FROM t'] });
    await trial.once();
    await trial.sql('TRUNCATE t RESTART IDENTITY');
    await trial.insert(3);
    expect(kindsOf(await trial.once())).toEqual(['row-replaced']);
  });

  test('a table that was refilled in its old storage gives a warning', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: BY_ID });
    await trial.once();
    await trial.sql('DELETE FROM t; INSERT INTO t (id) SELECT generate_series(1, 4)');
    expect(kindsOf(await trial.once())).toEqual(['row-replaced']);
  });

  test('a timestamp column that has lost its zone is refused', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: BY_TIME });
    await trial.once();
    await trial.sql(`ALTER TABLE t ALTER at TYPE timestamp USING at AT TIME ZONE 'America/Lima'`);
    expect(expectExit(await trial.tryOnce(), 2).error.message).toContain('type of timestamp');
  });

  test('a run that was cut short cannot be resumed with another key', async () => {
    const args = [...BY_ID, '--partitions=3', ...SMALL_BATCHES];
    const trial = await ImportTrial.of({ rows: 5000, args });
    await trial.killAtWrite(2);
    const withKey = ['--key-column=note', '--if-source-changed=resume'];
    expect(expectExit(await trial.tryOnce(...withKey), 2).error.nextStep).toContain('Finish');
    await trial.once();
    await trial.insert(5);
    await trial.once(...withKey);
    await trial.expectEachRowOnce();
  });

  test('a kill among tied rows that change at each read gives a warning', async () => {
    const query = ['--query', 'SELECT *, now() - at AS age FROM t', ...BY_TIME, ...SMALL_BATCHES];
    const trial = await ImportTrial.of({ rows: 2000, args: query });
    await trial.killAtWrite(2);
    expect(kindsOf(await trial.once())).toEqual(['may-repeat']);
  });

  test('a selection of nothing is refused', async () => {
    const trial = await ImportTrial.of();
    const { error } = expectExit(await trial.tryOnce('--tables-regex', '^p'), 2);
    expect(error.message).toContain('No table is selected');
  });

  test('a position is refused for another mode, column, query or database', async () => {
    const [trial, other] = [await ImportTrial.of({ rows: 3 }), await ImportTrial.of({ rows: 5 })];
    await trial.sql('ALTER TABLE t ADD n serial');
    await trial.once(...BY_ID);
    Object.assign(other, { prefix: trial.prefix });
    const query = Object.assign(Object.create(trial), { prefix: trial.topic });
    for (const attempt of [
      () => trial.tryOnce(),
      () => trial.tryOnce(...BY_TIME),
      () => trial.tryOnce('--incrementing-column', 'n', '--if-source-changed', 'resume'),
      () => query.tryOnce(...BY_ID, '--query', 'SELECT * FROM t'),
      () => other.tryOnce(...BY_ID),
    ])
      expect(expectExit(await attempt(), 2).error.nextStep).toContain('--if-source-changed');
    await other.once(...BY_ID, '--if-source-changed', 'resume');
    expect((await other.once(...BY_ID)).records).toBe(0);
    expect(await trial.ids()).toEqual(range(1, 5));
  });

  test.each([
    ['recreated', 'ALTER TABLE t RENAME TO old; CREATE TABLE t AS SELECT * FROM old LIMIT 2', 2],
    ['emptied and refilled', 'DELETE FROM t; INSERT INTO t (id) VALUES (1)', 2],
    ['cut short by a delete', 'DELETE FROM t WHERE id = 5', 0],
    ['rewritten', 'VACUUM FULL t', 0],
    ['rewritten with other columns', 'ALTER TABLE t DROP at, ADD n serial', 0],
    [
      'rewritten after an update',
      `UPDATE t SET note = 'new' WHERE id = 1; CLUSTER t USING t_pkey`,
      0,
    ],
    [
      'refilled behind the same first row',
      `CREATE TABLE old AS TABLE t; TRUNCATE t; INSERT INTO t SELECT * FROM old WHERE id = 1; INSERT INTO t (id) SELECT generate_series(2, 6)`,
      2,
    ],
    [
      'refilled without its first id',
      'TRUNCATE t; INSERT INTO t (id) SELECT generate_series(2, 6)',
      2,
    ],
    ['updated', `UPDATE t SET note = 'new'`, 0],
    ['truncated, with ids that go on', 'TRUNCATE t; INSERT INTO t DEFAULT VALUES', 0],
  ])('a table that was %s', async (_, change, exit) => {
    const trial = await ImportTrial.of({ rows: 5, args: [...BY_ID, '--tables', 't'] });
    await trial.once();
    await trial.sql(change);
    expectExit(await trial.tryOnce(), exit);
  });

  test('a table that was seen empty is refused when its ids come again', async () => {
    const trial = await ImportTrial.of({ rows: 5, args: BY_ID });
    await trial.once();
    await trial.sql('TRUNCATE t RESTART IDENTITY');
    await trial.once();
    await trial.insert(8);
    expectExit(await trial.tryOnce(), 2);
  });

  test('the retries of a failing table do not poll the others before their time', async () => {
    const trial = await ImportTrial.of({ rows: 2, args: ['--key-column', 'id'] });
    await trial.sql('CREATE TABLE u AS SELECT 1 AS n');
    await using child = start(trial.line(['--poll-interval=1h', '--metrics-port=0']));
    await child.untilOutput(/have no column/);
    await trial.sql('ALTER TABLE u RENAME n TO id');
    await child.until('the mended table', async () => (await trial.size(`${trial.prefix}u`)) > 0);
    expect(await trial.ids()).toEqual([1, 2]);
  });

  test('a table that gains a key and a column goes on where it was', async () => {
    const trial = await ImportTrial.of({ rows: 5, key: '', args: BY_TIME });
    await trial.once();
    await trial.sql('ALTER TABLE t ADD PRIMARY KEY (id), ADD n int DEFAULT 7');
    await trial.insert(2, `'2024-02-01Z'`);
    expect(kindsOf(await trial.once())).toEqual([]);
    await trial.expectEachRowOnce();
  });

  test('a query goes to one topic, through a kill', async () => {
    const query = ['--query', "SELECT * FROM t WHERE note <> '?'", ...BY_TIME];
    const trial = await ImportTrial.of({ rows: 12_000, args: query });
    trial.prefix = trial.topic;
    await trial.killAtWrite(2);
    await trial.once();
    await trial.expectEachRowOnce();
  });

  test('the service follows tables that come and go, and tells the coordinator what fails', async () => {
    const trial = await ImportTrial.of({ rows: 2, args: BY_ID });
    const address = `127.0.0.1:${await freePort()}`;
    const shared = ['--brokers', trial.cluster.brokers, '--metrics-port=0'];
    const store = ['--store', tempDir('store')];
    await using coordinator = start([
      'serve',
      'coordinator',
      '--listen',
      address,
      ...store,
      ...shared,
    ]);
    const [, ...flags] = trial.line(['--coordinator', address, '--poll-interval=50ms']);
    await using importer = start(['serve', 'importer', ...flags, '--metrics-port=0']);
    await importer.untilOutput(/Registered with/);
    const status = () => runJson(['status', '--coordinator', address]);
    const untilHealth = (health) =>
      coordinator.until(health, async () => (await status()).workers[0].health.endsWith(health));

    await trial.sql('CREATE TABLE later AS SELECT 7 AS id; CREATE TABLE no_id (n int)');
    await untilHealth('DEGRADED');
    expect((await status()).workers).toMatchObject([{ kind: 'WORKER_KIND_IMPORTER' }]);
    expect((await run(['status', '--coordinator', address])).stdout).toContain('public.no_id');
    await trial.sql('DROP TABLE no_id');
    await untilHealth('HEALTHY');
    await importer.until(
      'the new table',
      async () => (await trial.size(`${trial.prefix}later`)) > 0,
    );
    expectExit(await importer.stop(), 0);
    expect(await trial.ids(`${trial.prefix}later`)).toEqual([7]);
  });
}
