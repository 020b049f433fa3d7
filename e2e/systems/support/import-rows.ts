// Rows that come late, that must wait, or that no position can reach.
import pg from 'pg';
import { expect, test } from 'vitest';
import { expectExit } from '../../tests/support/archive.ts';
import { BY_ID, BY_TIME, ImportTrial, kindsOf, range } from './import-trial.ts';

/** Begins a transaction, runs the statement in it, and leaves it open. */
async function begin({ url }, statement) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(`BEGIN; ${statement}`);
  const commit = (last = '') => client.query(`${last}; COMMIT`);
  return { commit, [Symbol.asyncDispose]: () => client.end() };
}

/** Resolves when a poll has begun after this call, and has ended. */
async function untilPolled(trial, child) {
  const sql = `SELECT query_start::text FROM pg_stat_activity
    WHERE application_name = 'topickeep' AND datname = current_database()`;
  const seen = new Set();
  await child.until(
    'some polls',
    async () => seen.add((await trial.sql(sql))[0].query_start).size > 30,
  );
}

export function rowsLeftOut() {
  test.concurrent(
    'a run takes rows of this instant, and names those with a null or a future date',
    async () => {
      const trial = await ImportTrial.of({ args: BY_TIME });
      await trial.insert(5, 'now()');
      await trial.insert(2, 'NULL::timestamptz');
      await trial.insert(1, `now() + interval '1 day'`);
      const result = expectExit(await trial.tryOnce(), 3);
      expect(kindsOf(result)).toEqual(['future-rows', 'null-rows']);
      expect(result.ledger).toEqual({
        rows: 8,
        imported: 5,
        alreadyImported: 0,
        waiting: 1,
        leftOut: 2,
      });
      await trial.sql('UPDATE t SET at = now() WHERE id > 5');
      await trial.once();
      await trial.expectEachRowOnce();
    },
  );
}

export function slowTransactions(cases) {
  test.concurrent.each(cases)(
    '%s: rows wait for an open transaction that has an earlier row',
    async (_, args) => {
      const trial = await ImportTrial.of({ rows: 3, args });
      await using slow = await begin(trial, 'INSERT INTO t (at) VALUES (now())');
      await trial.insert(2, 'now()');
      await using child = trial.start();
      await child.until('the old rows', async () => (await trial.size()) >= 3);
      await untilPolled(trial, child);
      expect(await trial.ids()).toEqual([1, 2, 3]);
      await slow.commit();
      await child.until('all rows', async () => (await trial.size()) >= 6);
      await trial.expectEachRowOnce();
    },
  );
}

export function moreLateRows() {
  test.each([
    ['ids', BY_ID],
    ['timestamps', BY_TIME],
  ])('%s: the delay covers a transaction that has not written yet', async (_, args) => {
    const trial = await ImportTrial.of({ rows: 3, args: [...args, '--delay', '6s'] });
    await using slow = await begin(trial, `SELECT nextval('t_id_seq')`);
    await trial.insert(1, 'now()');
    await using child = trial.start();
    await child.until('the old rows', async () => (await trial.size()) >= 3);
    await untilPolled(trial, child);
    await slow.commit('INSERT INTO t (id, at) VALUES (4, now())');
    await child.until('all rows', async () => (await trial.size()) >= 5);
    await trial.expectEachRowOnce();
  });

  test('a single run says what the delay holds back, and is complete', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: [...BY_TIME, '--delay', '1h'] });
    await trial.insert(2, 'now()');
    const result = await trial.once();
    expect(result.ledger).toMatchObject({ imported: 3, waiting: 2 });
    expect(kindsOf(result)).toEqual(['waiting-rows']);
  });

  test('a single run is not complete while an open transaction holds rows back', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: BY_ID });
    await using slow = await begin(trial, 'INSERT INTO t DEFAULT VALUES');
    await trial.insert(2);
    expect(kindsOf(expectExit(await trial.tryOnce(), 3))).toEqual(['open-transaction']);
    await slow.commit();
    await trial.once();
    await trial.expectEachRowOnce();
  });

  test('a row that appears below the position is reported', async () => {
    const trial = await ImportTrial.of({ rows: 3, args: BY_TIME });
    await trial.once();
    await trial.insert(1, `'2020-01-01Z'`);
    expect(kindsOf(expectExit(await trial.tryOnce(), 3))).toEqual(['missed-rows']);
  });

  test('a column of whole seconds loses no row that is written in the second of the position', async () => {
    const trial = await ImportTrial.of({ rows: 400, args: BY_TIME });
    await using child = trial.start();
    await child.until('the old rows', async () => (await trial.size()) >= 400);
    // Falling ids sort below the position if it has entered their second.
    const update = `UPDATE t SET at = date_trunc('second', now()), note = 'new' FROM pg_sleep(0.02) WHERE id = $1`;
    for (let id = 100; id > 0; id--) await trial.sql(update, [id]);
    await trial.once();
    const updated = (await trial.rows()).filter(({ note }) => note === 'new');
    expect(updated.map(({ id }) => Number(id)).sort((a, b) => a - b)).toEqual(range(1, 100));
  });

  test.each([
    ['a text key', 'note', BY_TIME, `(at) SELECT '2024-01-01Z'`],
    ['no key', '', BY_TIME, `(at) SELECT '2024-01-01Z'`],
    ['an id that is not unique', '', BY_ID, '(id) SELECT 50'],
  ])("%s: later rows with the position's own value are imported", async (_, key, args, insert) => {
    const trial = await ImportTrial.of({ rows: 50, key, args: [...args, '--partitions', '2'] });
    await trial.once();
    await trial.sql(`INSERT INTO t ${insert} FROM generate_series(1, 20)`);
    expect((await trial.once()).records).toBe(20);
    expect((await trial.once()).records).toBe(0);
    await trial.expectEachRowOnce();
  });

  test('without a column, each run imports the whole table', async () => {
    const trial = await ImportTrial.of({ rows: 2 });
    await trial.once();
    await trial.insert(1);
    expect((await trial.once()).ledger).toMatchObject({ rows: 3, imported: 3 });
    expect(await trial.ids()).toEqual([1, 1, 2, 2, 3]);
  });
}
