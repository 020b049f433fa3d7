import { readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { source, tempDir, unique, waitFor } from '../src/shared.ts';
import { Archive, expectExit, metric } from './support/archive.ts';
import {
  expectCopy,
  findingsOf,
  FOR_EVER,
  newTopic,
  numbered,
  offsetsOfGroup,
  QUICK_COMPACTION,
  range,
  restoredOffsets,
  untilCompacted,
} from './support/topics.ts';

const startsOf = async (archive, topic?) =>
  (await archive.segments(topic)).map((key) => Number(/(\d+)\.avro$/.exec(key)[1]));

test('--once adds only what is new, and so does a second restore', async () => {
  const topic = await newTopic({ partitions: 3, count: 3000 });
  const archive = await Archive.of(topic);
  expect(await archive.backup()).toMatchObject({
    status: 'complete',
    records: 3000,
    segments: 3,
    topics: [topic],
  });
  expect(await archive.restore()).toMatchObject({ status: 'complete', records: 3000 });
  expect(await archive.backup()).toMatchObject({ records: 0, segments: 0 });
  expect(await archive.restore()).toMatchObject({ records: 0 });

  await source.generate(topic, { first: 3000, count: 30 });
  expect(await archive.backup()).toMatchObject({ records: 30 });
  expect(await archive.restore()).toMatchObject({ records: 30 });
  await expectCopy(topic);
});

test('a flush while records stream in returns with all that was read before it stored', async () => {
  const topic = await newTopic({ partitions: 2 });
  const archive = await Archive.of(topic);
  await using backup = await archive.startBackup();
  let streaming = true;
  const stream = (async () => {
    for (let first = 0; streaming; first += 200)
      await source.generate(topic, { first, count: 200 });
  })();

  for (let round = 1; round <= 4; round++) {
    await backup.untilRead(round * 400);
    const read = await metric(backup, 'topickeep_archiver_read_records_total');
    await Promise.all([backup.flush(), backup.flush()]);
    expect((await archive.records()).length).toBeGreaterThanOrEqual(read);
  }
  streaming = false;
  await stream;
  expect((await fetch(backup.flushUrl)).status).toBe(405);

  await backup.untilRead((await source.endOffsets(topic)).reduce((a, b) => a + b));
  await backup.flush();
  await archive.restore();
  await expectCopy(topic);
});

test('a lone record is in the store within --max-file-age', async () => {
  const topic = await newTopic();
  const archive = await Archive.of(topic);
  await using backup = await archive.startBackup('--max-file-age', '1s');
  await source.produce(topic, numbered(0, 1));
  await backup.until('the segment', async () => (await archive.offsets()).length === 1, {
    timeoutMs: 15_000,
  });
  await backup.until(
    'the commit',
    async () => (await offsetsOfGroup(archive.group, source))[0] === 1,
  );
  expect(await archive.offsets()).toEqual([0]);
});

test('SIGTERM uploads nothing, and the next start sends the spool on SIGUSR1', async () => {
  const topic = await newTopic({ count: 10 });
  const [archive, spool] = [await Archive.of(topic), tempDir('spool')];
  await using first = await archive.startBackup('--working-dir', spool);
  await first.untilRead(10);
  expect((await first.stop()).status).toBe(0);
  expect(await archive.segments()).toEqual([]);

  await source.deleteRecords(topic, 0, 10);
  await using second = await archive.startBackup('--working-dir', spool);
  second.signal('SIGUSR1');
  await second.untilOutput(/Flushed/);
  expect(await archive.offsets()).toEqual(range(0, 10));
  expect(second.output).not.toMatch(/Debugger|lost/);
  expect(readdirSync(spool, { recursive: true }).join()).not.toContain(topic);
});

test('records that retention took first are named in the log, a metric, verify and restore', async () => {
  const topic = await newTopic({ count: 10 });
  const archive = await Archive.of(topic);
  await archive.backup();
  await source.generate(topic, { first: 10, count: 20 });
  await source.deleteRecords(topic, 0, 20);

  await using backup = await archive.startBackup();
  await backup.untilRead(10);
  await backup.flush();
  expect(backup.output).toMatch(/offsets 10-19: lost/);
  expect(await metric(backup, 'topickeep_archiver_lost_records_total')).toBe(10);

  for (const result of [await archive.json('verify'), await archive.tryRestore()]) {
    expect(expectExit(result, 3).findings).toMatchObject([
      { kind: 'lost', topic, partition: 0, startOffset: 10, endOffset: 20 },
    ]);
  }
  expect(await restoredOffsets(topic)).toEqual([...range(0, 10), ...range(20, 30)]);
});

test.each(['stopped', 'frozen'])(
  'a topic recreated while the archiver is %s gives two generations',
  async (how) => {
    const topic = await newTopic();
    await source.produce(topic, numbered(0, 10));
    const archive = await Archive.of(topic);
    await using backup = await archive.startBackup('--max-file-age', '500ms');
    await backup.untilRead(10);
    await backup.flush();
    if (how === 'frozen') backup.signal('SIGSTOP');
    else await backup.stop();

    await source.deleteTopic(topic);
    await source.createTopic(topic);
    await source.produce(topic, numbered(100, 120));
    backup.signal('SIGCONT');
    if (how === 'stopped') await archive.backup();
    await waitFor('generation 2', async () => (await archive.records(`${topic}@2`)).length === 20);

    expect(findingsOf(await archive.restore(), 'other-generations')).toHaveLength(1);
    await expectCopy(topic);
    await archive.restore('--generation', '1', '--topic-prefix', 'old.');
    expect(await restoredOffsets(`old.${topic}`)).toEqual(range(0, 10));
    expect((await archive.records()).map(({ value }) => String(value))).toEqual(
      numbered(0, 10).map(({ value }) => value),
    );
  },
);

test('new topics and partitions are picked up, and a deleted topic disturbs no other', async () => {
  const [steady, doomed, late] = [
    await newTopic({ count: 5 }),
    await newTopic({ count: 5 }),
    unique('late'),
  ];
  const archive = await Archive.of(steady, doomed, late);
  await using backup = await archive.startBackup();
  await backup.untilRead(10);

  await source.deleteTopic(doomed);
  await source.createTopic(late, { partitions: 2 });
  await source.addPartitions(steady, 3);
  for (const topic of [steady, late]) await source.generate(topic, { count: 6 });
  await backup.untilRead(22);
  await backup.flush();

  await archive.restore();
  await expectCopy(steady);
  await expectCopy(late);
  expect(await restoredOffsets(doomed)).toEqual(range(0, 5));
});

test('the archive is the checkpoint: a lost group re-reads nothing, and a new bucket skips nothing', async () => {
  const topic = await newTopic({ count: 10 });
  const archive = await Archive.of(topic);
  await archive.backup();
  expect(await offsetsOfGroup(archive.group, source)).toEqual([10]);

  const empty = Object.assign(await Archive.of(topic), { group: archive.group });
  await using backup = await empty.startBackup();
  await backup.untilRead(10);
  await backup.flush();
  await backup.stop();
  expect(await empty.offsets()).toEqual(range(0, 10));

  await source.deleteGroup(archive.group);
  await source.generate(topic, { count: 5 });
  expect(await archive.backup()).toMatchObject({ records: 5 });
  expect(await archive.offsets()).toEqual(range(0, 15));
});

test('verify and restore warn when a tombstone may have been cleaned away unseen', async () => {
  const topic = await newTopic({ configs: { ...QUICK_COMPACTION, 'delete.retention.ms': 100 } });
  await source.produce(topic, numbered(0, 3));
  const archive = await Archive.of(topic);
  await archive.backup();
  await source.produce(topic, [{ key: 'k1', value: null }]);
  await untilCompacted(topic, (records) => records.every(({ key }) => String(key) !== 'k1'));
  await archive.backup();

  for (const result of [await archive.json('verify'), await archive.tryRestore()]) {
    expect(findingsOf(result, 'missed-tombstones')).toMatchObject([
      { topic, partition: 0, startOffset: 3 },
    ]);
  }
});

test('segments are cut by count and by record time, for each topic as the config file says', async () => {
  const [byCount, byTime] = [await newTopic({ count: 25 }), await newTopic({ configs: FOR_EVER })];
  const minutes = [0, 1, 59, 60, 30, 61, 185];
  await source.produce(
    byTime,
    minutes.map((minute) => ({ value: 'v', timestamp: 1e12 - (1e12 % 3.6e6) + minute * 60_000 })),
  );
  const config = `${tempDir()}/topickeep.yaml`;
  writeFileSync(
    config,
    `max-file-records: 10\ntopic-rules:\n  - topics-regex: ^${byTime}$\n    file-interval: 1h\n`,
  );

  const archive = await Archive.of(byCount, byTime);
  await archive.backup('--config', config);
  expect(await startsOf(archive, byCount)).toEqual([0, 10, 20]);
  expect(await startsOf(archive, byTime)).toEqual([0, 3, 6]);
  await archive.restore();
  await expectCopy(byTime);
});
