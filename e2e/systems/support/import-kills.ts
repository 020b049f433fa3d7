// Each row once: through kills, lost answers and outages, and beside other importers.
import pg from 'pg';
import { expect, test } from 'vitest';
import { Dice } from '../../src/chaos/dice.ts';
import { start, TcpProxy, waitFor } from '../../src/shared.ts';
import { expectExit, runJson, untilMetric } from '../../tests/support/archive.ts';
import { BY_ID, BY_TIME, ImportTrial, kindsOf, OFTEN, SMALL_BATCHES } from './import-trial.ts';

const THREE = ['--partitions', '3', ...SMALL_BATCHES];

export function killsUnderLoad(seed, kills) {
  test(`killed at random under inserts and updates, the topic matches the table (seed ${seed})`, async () => {
    const dice = new Dice(`import ${seed}`);
    const args = [...BY_TIME, ...BY_ID, '--key-column', 'id', ...THREE];
    const trial = await ImportTrial.of({ rows: 6000, args });
    let isBusy = true;
    const load = Promise.all([1, 2].map((n) => writeRows(trial, `${seed}/${n}`, () => isBusy)));
    for (let kill = 0; kill < kills; kill++) {
      const [nth, verdict] = [dice.between(1, 7), dice.pick(['cut', 'lose-answer', undefined])];
      await using proxy = await trial.proxy(async (write) => {
        if (write === nth) await child.stop('SIGKILL');
        return write === nth ? verdict : undefined;
      });
      await using child = start(trial.line(OFTEN, proxy.brokers));
      await child.until('the kill', () => !child.running);
      expect((await child.exited).signal, child.output).toBe('SIGKILL');
    }
    isBusy = false;
    await load;
    await trial.once();

    const rows = await trial.rows();
    expect(new Set(rows.map(({ note }) => note)).size).toBe(rows.length);
    const latest = (all) => new Map(all.map(({ id, note }) => [Number(id), note]));
    expect(latest(rows)).toEqual(latest(await trial.sql('SELECT id, note FROM t')));
  });
}

/** Each version of a row has a note of its own, so a repeat shows. */
async function writeRows({ url }, seed, goesOn) {
  const [dice, client] = [new Dice(seed), new pg.Client(url)];
  await client.connect();
  while (goesOn()) {
    await client.query(`BEGIN;
      INSERT INTO t (at) SELECT now() FROM generate_series(1, ${dice.between(1, 20)});
      UPDATE t SET at = now(), note = md5(random()::text) WHERE id = ${dice.between(1, 6000)};
      SELECT pg_sleep(${dice.between(0, 40) / 1000}); COMMIT`);
  }
  await client.end();
}

export function killsAmongTies(cases) {
  test.concurrent.each(cases)(
    '%s: kills among equal rows double and lose none',
    async (_, key, args) => {
      const trial = await ImportTrial.of({ rows: 5000, key, args: [...args, ...THREE] });
      // Without a key, rows may also be equal in every column.
      if (!key) await trial.sql('INSERT INTO t SELECT * FROM t WHERE id % 50 = 0');
      await trial.killAtWrite(2);
      await trial.killAtWrite(4);
      expect(await trial.size()).toBeLessThan(5000);
      expect(kindsOf(await trial.once())).toEqual(args.length > 0 ? [] : ['finished-pass']);
      await trial.expectEachRowOnce();
    },
  );
}

export function rivals() {
  test.concurrent('two single runs at once both end well, and share the rows', async () => {
    const trial = await ImportTrial.of({ rows: 20_000, args: [...BY_ID, ...THREE] });
    // Neither writes until both have read the same position.
    const bothReady = Promise.withResolvers();
    let ready = 0;
    const hold = (write) => {
      if (write === 1 && ++ready === 2) bothReady.resolve();
      return bothReady.promise;
    };
    await using one = await trial.proxy(hold);
    await using other = await trial.proxy(hold);
    const results = await Promise.all(
      [one, other].map(({ brokers }) => runJson(trial.line(['--once'], brokers))),
    );
    for (const result of results) expect(expectExit(result, 0).ledger.rows).toBe(20_000);
    await trial.expectEachRowOnce();
  });

  test.concurrent('an importer that was frozen before a write doubles nothing', async () => {
    const trial = await ImportTrial.of({ rows: 3000, args: [...BY_ID, ...SMALL_BATCHES] });
    const [frozen, thawed] = [Promise.withResolvers(), Promise.withResolvers()];
    await using proxy = await trial.proxy((write) => {
      if (write !== 3) return;
      child.signal('SIGSTOP');
      frozen.resolve();
      return thawed.promise;
    });
    await using child = start(trial.line(OFTEN, proxy.brokers));
    await frozen.promise;
    await trial.once();
    await trial.insert(10);
    thawed.resolve();
    child.signal('SIGCONT');
    await child.until('the new rows', async () => (await trial.size()) >= 3010);
    expectExit(await child.stop(), 0);
    await trial.expectEachRowOnce();
  });

  test.concurrent('lost answers and cut writes double nothing, and are counted', async () => {
    const trial = await ImportTrial.of({ rows: 3000, args: [...BY_ID, ...SMALL_BATCHES] });
    await using proxy = await trial.proxy(
      (write) => ({ 1: 'lose-answer', 3: 'cut', 5: 'lose-answer' })[write],
    );
    const result = await runJson(trial.line(['--once'], proxy.brokers));
    expect(expectExit(result, 0).records).toBe(3000);
    await trial.expectEachRowOnce();
  });
}

export function moreRivals() {
  test("a rival's batch of the same size is not taken for one's own, whatever time the broker sets", async () => {
    const config = ['--topic-config', 'message.timestamp.type=LogAppendTime'];
    const trial = await ImportTrial.of({ rows: 2, args: [...BY_TIME, ...config] });
    await using proxy = await trial.proxy(async (write) => {
      if (write !== 1) return;
      await trial.sql(`UPDATE t SET at = '2024-01-02Z', note = 'later' WHERE id = 2`);
      await trial.once();
    });
    expect(expectExit(await runJson(trial.line(['--once'], proxy.brokers)), 0).records).toBe(0);
    await trial.expectEachRowOnce();
  });

  test('two running importers keep up with inserts, and one goes on alone', async () => {
    const trial = await ImportTrial.of({ rows: 5000, args: [...BY_ID, ...THREE] });
    await using one = trial.start();
    await using other = trial.start();
    for (let rows = 5100; rows <= 7000; rows += 100) {
      await trial.insert(100);
      if (rows === 6500) await one.stop('SIGKILL');
      await other.until('the rows', async () => (await trial.size()) >= rows);
    }
    expectExit(await other.stop(), 0);
    await trial.expectEachRowOnce();
  });

  test('a database and a broker that go away in the middle of a read are waited for', async () => {
    const trial = await ImportTrial.of({ rows: 40_000, args: [...BY_ID, ...SMALL_BATCHES] });
    await using database = await TcpProxy.start(trial.port);
    trial.url = trial.url.replace(trial.port, database.port);
    await using broker = await trial.proxy((write) => {
      if (write === 3) database.down();
      return write >= 60 && write < 66 ? 'cut' : undefined;
    });
    await using child = start(trial.line(OFTEN, broker.brokers));
    await child.untilOutput(/Cannot reach/);
    await waitFor('a retry', () => database.refused > 1);
    database.up();
    await trial.insert(10);
    await untilMetric(child, 'topickeep_importer_records_total', 40_010);
    expectExit(await child.stop(), 0);
    await trial.expectEachRowOnce();
  });
}
