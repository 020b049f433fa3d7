// The position goes where the records go: through restores, deletions, retention and new partitions.
import { expect, test } from 'vitest';
import { start, target } from '../../src/shared.ts';
import { Archive, expectExit } from '../../tests/support/archive.ts';
import { blocksOf, runBlock } from '../../tests/support/runbook.ts';
import { BY_ID, BY_TIME, ImportTrial, kindsOf, OFTEN, range } from './import-trial.ts';
import { SMALL_BATCHES } from './import-trial.ts';

const KEYED = [...BY_ID, '--key-column', 'id', ...SMALL_BATCHES];

export function restoredTopics(cases) {
  test.concurrent.each(cases)(
    '%s: a restored topic resumes after its last restored row',
    async (_, key, args) => {
      const trial = await ImportTrial.of({ rows: 4000, key, args: [...args, ...SMALL_BATCHES] });
      // The archive's partitions end at different rows, and the lost cluster had got further.
      await trial.killAtWrite(4, '--partitions', '3');
      const archive = await Archive.of(trial.topic);
      await archive.backup();
      await trial.once();
      const { records } = await archive.restore();

      trial.cluster = target;
      const { ledger, findings } = await trial.once();
      expect(ledger).toMatchObject({ alreadyImported: records, imported: 4000 - records });
      expect(findings).toEqual([]);
      await trial.expectEachRowOnce();
    },
  );
}

export function changedTopics() {
  test.concurrent(
    'a recreated topic is refilled, and a topic emptied by retention is not',
    async () => {
      const trial = await ImportTrial.of({ rows: 10, args: BY_ID });
      await trial.once();
      await trial.cluster.deleteTopic(trial.topic);
      expect((await trial.once()).records).toBe(10);
      await trial.cluster.produce(trial.topic, [{ value: "another producer's" }]);
      await trial.cluster.deleteRecords(trial.topic, 0, 11);
      await trial.insert(2);
      expect((await trial.once()).findings).toEqual([]);
      expect(await trial.ids()).toEqual([11, 12]);
    },
  );
}

export function moreChangedTopics() {
  test("the runbook's refill", async () => {
    const trial = await ImportTrial.of({ rows: 5, args: [...BY_TIME, '--key-column', 'id'] });
    await trial.once();
    const archive = await Archive.of(trial.topic);
    await archive.backup();
    await trial.insert(3, 'now()');
    const block = blocksOf('Refill a topic')[0]
      .replace('postgres://reader@db/shop', trial.url)
      .replaceAll('shop.', trial.prefix)
      .replace('updated_at', 'at');
    trial.cluster = target;
    const { stdout } = expectExit(
      await runBlock(block, { topic: 't', archive, cluster: target }),
      0,
    );
    expect(stdout).toContain('Complete: imported 3 rows');
    await trial.expectEachRowOnce();
  });

  test('records that expired before they were noted come again, with a warning', async () => {
    const trial = await ImportTrial.of({ rows: 2000, args: KEYED });
    await trial.killAtWrite(2);
    await trial.cluster.deleteRecords(trial.topic, 0, await trial.size());
    expect(kindsOf(await trial.once())).toEqual(['may-repeat']);
    expect((await trial.ids()).slice(-1000)).toEqual(range(1001, 2000));
  });

  test("other producers' records do not hide the position", async () => {
    const trial = await ImportTrial.of({ rows: 3000, args: KEYED });
    const configs = { 'max.message.bytes': '100000' };
    await trial.cluster.createTopic(trial.topic, { partitions: 5, configs });
    await trial.killAtWrite(7, '--compression', 'zstd');
    await trial.cluster.generate(trial.topic, { count: 5000, compression: 'lz4', valueBytes: 10 });
    await trial.once();
    await trial.expectEachRowOnce();
  });

  test('keys go where Java puts them', async () => {
    // These hashes are those of Kafka's own test of Utils.murmur2.
    const hashes = { 21: -973932308, foobar: -790332482, abc: 479470107 };
    const trial = await ImportTrial.of({ args: ['--key-column', 'note', '--partitions', '11'] });
    await trial.sql('INSERT INTO t (note) SELECT unnest($1::text[])', [Object.keys(hashes)]);
    await trial.once();
    const records = await trial.cluster.consume(trial.topic);
    expect(records).toHaveLength(3);
    for (const { key, partition } of records)
      expect(partition).toBe((hashes[key] & 0x7fffffff) % 11);
  });

  test('partitions that are added after a kill get new rows only, also once restored', async () => {
    const trial = await ImportTrial.of({ rows: 3000, args: [...KEYED, '--partitions', '2'] });
    await trial.killAtWrite(3);
    await trial.cluster.addPartitions(trial.topic, 5);
    await trial.killAtWrite(3);
    const archive = await Archive.of(trial.topic);
    await archive.backup();
    await archive.restore();
    for (trial.cluster of [trial.cluster, target]) {
      await trial.once();
      await trial.expectEachRowOnce();
      expect(await trial.cluster.endOffsets(trial.topic)).not.toContain(0);
    }
  });

  test('a write that lands in a recreated topic is not taken for its position', async () => {
    const trial = await ImportTrial.of({ rows: 2000, args: KEYED });
    await using proxy = await trial.proxy(async (write) => {
      if (write !== 3) return;
      await trial.cluster.deleteTopic(trial.topic);
      await trial.cluster.createTopic(trial.topic);
    });
    await using child = start(trial.line(OFTEN, proxy.brokers));
    await child.untilOutput(/was recreated while an import wrote to it/);
    expect([...new Set(await trial.ids())]).toEqual(range(1, 2000));
  });

  test('a row that is too large stops its table there, until the topic takes it', async () => {
    const trial = await ImportTrial.of({ rows: 10, args: KEYED });
    await trial.sql(`UPDATE t SET note = repeat('secret', 30000) WHERE id = 6`);
    const stopped = expectExit(await trial.tryOnce(), 1);
    expect(stopped.findings[0].nextStep).toContain('max.message.bytes');
    expect(JSON.stringify(stopped)).not.toContain('secret');
    expect(await trial.ids()).toEqual(range(1, 5));
    await trial.cluster.setConfigs(trial.topic, { 'max.message.bytes': '1000000' });
    await trial.once();
    await trial.expectEachRowOnce();
  });

  test('a compacted topic says that it needs keys', async () => {
    const compacted = ['--topic-config', 'cleanup.policy=compact'];
    const trial = await ImportTrial.of({ rows: 3, args: [...BY_TIME, ...compacted] });
    expect(expectExit(await trial.tryOnce(), 1).error.nextStep).toContain('--key-column');
    await trial.once('--key-column', 'id');
    await trial.expectEachRowOnce();
  });
}
