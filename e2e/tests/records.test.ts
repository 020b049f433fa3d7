import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { source, target, tempDir, unique, waitFor } from '../src/shared.ts';
import { Archive, expectExit } from './support/archive.ts';
import {
  DAY_MS,
  expectCopy,
  FOR_EVER,
  newTopic,
  numbered,
  offsetsOfGroup,
  QUICK_COMPACTION,
  restoredOffsets,
  topicWithHole,
  untilCompacted,
} from './support/topics.ts';

async function roundTrip(topic, ...restoreArgs) {
  const archive = await Archive.of(topic);
  await archive.backup();
  await archive.restore(...restoreArgs);
  await expectCopy(topic);
  return archive;
}

const bytes = (text) => (text === null ? null : Buffer.from(text));

test('null and empty keys, values and header values stay what they were', async () => {
  const topic = await newTopic();
  const choices = [null, '', 'x'];
  const records = choices.flatMap((key) =>
    choices.flatMap((value) => choices.map((h) => ({ key, value, headers: [['h', h]] }))),
  );
  await source.produceBatch(topic, records);
  const archive = await roundTrip(topic);

  const expected = records.map(({ key, value }) => ({ key: bytes(key), value: bytes(value) }));
  expect(await archive.records()).toMatchObject(expected);
  const restored = await target.consume(topic);
  expect(restored).toMatchObject(expected);
  expect(restored.map(({ headers }) => headers[0][1])).toEqual(
    records.map(({ headers }) => bytes(headers[0][1])),
  );
});

test('headers keep their order, their repeats and any bytes', async () => {
  const topic = await newTopic();
  const lists = [
    [
      ['x', '1'],
      ['y', '2'],
      ['x', '3'],
    ],
    [
      ['b', ''],
      ['1', 'one'],
      ['__proto__', 'p'],
      ['a-b', 'c'],
      ['constructor', 'c'],
      ['', 'no name'],
    ],
    [
      [Buffer.of(0xff, 0xfe), Buffer.of(0xc3, 0x28)],
      [Buffer.of(0xff, 0xfd), Buffer.of(0)],
    ],
  ];
  await source.produceBatch(
    topic,
    lists.map((headers) => ({ value: 'v', headers })),
  );
  const archive = await roundTrip(topic);

  expect((await target.consume(topic)).map(({ headers }) => headers)).toEqual(
    lists.map((list, offset) =>
      [...list, ['restore.source-offset', `${offset}`]].map((pair) => pair.map(bytes)),
    ),
  );
  const [repeats, plain] = await archive.records();
  expect(repeats.headers.get('x')).toEqual(bytes('3'));
  expect(repeats.exact_headers).toHaveLength(3);
  expect([...plain.headers.keys()]).toEqual(lists[1].map(([name]) => name));
});

test('timestamps of 0, -1, now and next year are kept', async () => {
  const topic = await newTopic({
    configs: { ...FOR_EVER, 'message.timestamp.after.max.ms': 400 * DAY_MS },
  });
  const times = [0, -1, Date.now(), Date.now() + 365 * DAY_MS].map(BigInt);
  await source.produceBatch(
    topic,
    times.map((timestamp) => ({ value: 'v', timestamp })),
  );
  const archive = await roundTrip(topic);

  expect((await archive.records()).map(({ timestamp }) => timestamp)).toEqual(times);
  expect((await target.consume(topic)).map(({ timestamp }) => timestamp)).toEqual(times);
});

test("a LogAppendTime topic keeps the source broker's time, and its setting", async () => {
  const topic = await newTopic({ configs: { 'message.timestamp.type': 'LogAppendTime' } });
  await source.produce(topic, numbered(0, 3, { timestamp: 5 }));
  const [{ timestamp }] = await source.consume(topic);
  const archive = await roundTrip(topic);

  expect(timestamp).toBeGreaterThan(Date.now() - DAY_MS);
  expect((await archive.records())[0]).toMatchObject({ timestamp, log_append_time: true });
  expect((await target.describeTopic(topic)).configs).toEqual({
    'message.timestamp.type': 'LogAppendTime',
  });
});

test('batches in every compression, and one of 130,000 records, give the same records', async () => {
  const topic = await newTopic({ configs: { 'max.message.bytes': 8 << 20 } });
  for (const compression of ['gzip', 'snappy', 'lz4', 'zstd']) {
    await source.generate(topic, { count: 3000, compression });
  }
  await source.produceBatch(topic, numbered(0, 500), { compression: 'raw-snappy' });
  await source.produceBatch(topic, Array(130_000).fill({ value: 'v' }));
  await roundTrip(topic);
  expect(await target.endOffsets(topic)).toEqual([142_500]);
});

test('a 7 MB record is restored where it is allowed, and named where it is not', async () => {
  const topic = await newTopic({ configs: { 'max.message.bytes': 8_000_000 } });
  for (const value of ['before', randomBytes(7_000_000), 'after'])
    await source.produceBatch(topic, [{ value }]);
  const archive = await roundTrip(topic);

  await target.createTopic(`small.${topic}`);
  const refused = expectExit(await archive.tryRestore('--topic-prefix', 'small.'), 1);
  expect(refused.findings.at(-1).message).toMatch(/offset 1\b.*max\.message\.bytes/);
  expect(await restoredOffsets(`small.${topic}`)).toEqual([0]);

  await target.setConfigs(`small.${topic}`, { 'max.message.bytes': 8_000_000 });
  await archive.restore('--topic-prefix', 'small.');
  await expectCopy(topic, `small.${topic}`);
});

test('a record that only just fitted the source still fits with its added header', async () => {
  const topic = await newTopic();
  await source.produceBatch(topic, [{ value: randomBytes(1_048_588 - 72) }]);
  await roundTrip(topic);
  expect((await target.describeTopic(topic)).configs).toEqual({});
});

test('a copy of a copy has one source-offset header, and its groups are right', async () => {
  const [topic, group] = [await topicWithHole(), unique('group')];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 11 }]);
  await roundTrip(topic);
  const second = Object.assign(await Archive.of(topic), { from: target.brokers });
  await second.backup();
  await second.restore('--topic-prefix', 'again.', '--group-prefix', 'again.');

  const headers = (await target.consume(`again.${topic}`)).map((record) => record.headers.join());
  expect(headers).toEqual([0, 1, 2, 3].map((offset) => `restore.source-offset,${offset}`));
  expect(await offsetsOfGroup(`again.${group}`)).toEqual([3]);
});

test('only committed transactions are archived, and an open one does not hold up --once', async () => {
  const [topic, group] = [await newTopic(), unique('group')];
  const [one, two] = [await source.transactionalProducer(), await source.transactionalProducer()];
  const key = Buffer.alloc(4);
  await one.send(topic, [{ key, value: 'A' }]);
  await two.send(topic, [{ key, value: 'B' }]);
  await one.commit();
  await one.send(topic, [{ key, value: 'C' }]);
  await two.send(topic, [{ key, value: 'B' }]);
  await two.abort();
  await one.commit();
  await waitFor('the markers', async () => (await source.endOffsets(topic))[0] === 7);
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 7 }]);
  await two.send(topic, [{ key, value: 'D' }]);
  const archive = await roundTrip(topic);

  expect((await archive.records()).map(({ value }) => String(value))).toEqual(['A', 'C']);
  expect(await target.endOffsets(topic)).toEqual([2]);
  expect(await offsetsOfGroup(group)).toEqual([2]);

  await two.commit();
  await waitFor('the marker', async () => (await source.endOffsets(topic))[0] === 9);
  await archive.backup();
  expect((await archive.records()).map(({ value }) => String(value))).toEqual(['A', 'C', 'D']);
});

test("holes from compaction, in a batch's tail and of whole batches, are no gaps", async () => {
  const topic = await newTopic({ configs: QUICK_COMPACTION });
  await source.produce(topic, numbered(0, 10));
  await source.produce(topic, numbered(20, 25));
  await source.produce(topic, [...numbered(5, 10), ...numbered(20, 25)]);
  await untilCompacted(topic, (records) => records[5].offset === 15);
  await source.setConfigs(topic, { 'min.compaction.lag.ms': DAY_MS });
  const archive = await Archive.of(topic);
  await archive.backup('--max-file-records=5');

  expect((await archive.restore()).findings).toEqual([]);
  expect((await restoredOffsets(topic)).slice(0, 7)).toEqual([0, 1, 2, 3, 4, 15, 16]);
  expect(await restoredOffsets(topic)).toEqual(await archive.offsets());
  expect(expectExit(await archive.json('verify', '--deep'), 0).findings).toEqual([]);
});

test('any name that Kafka accepts can be backed up and restored', async () => {
  const topics = [
    unique('long').padEnd(249, 'x'),
    unique('...'),
    unique('-'),
    unique('__mine'),
    `${unique('a')}-0-1.avro`,
    String(Date.now()),
  ];
  for (const topic of topics) {
    await source.createTopic(topic, { partitions: 2 });
    await source.generate(topic, { count: 4 });
  }
  // A folder, since the local S3 cannot hold the longest name although the real one can.
  const archive = Object.assign(await Archive.of(...topics), { url: tempDir('archive') });
  await archive.backup();
  await archive.restore();
  for (const topic of topics) await expectCopy(topic);
});
