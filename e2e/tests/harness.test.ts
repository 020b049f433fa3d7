// The other tests are only as good as the client that checks them.
import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { createBucket, java, source, unique } from '../src/shared.ts';

async function topicWith(records) {
  const topic = unique('harness');
  await source.createTopic(topic, { configs: { 'retention.ms': -1 } });
  await source.produceBatch(topic, records, { compression: 'raw-snappy' });
  return topic;
}

test('the Java client reads back the bytes of a hand-built batch', async () => {
  const record = {
    key: null,
    value: Buffer.alloc(0),
    timestamp: -1n,
    headers: [[Buffer.of(0xff, 0xfe), null]],
  };
  expect(await source.consume(await topicWith([record]))).toMatchObject([record]);
});

test('a digest tells every kind of change from an exact copy', async () => {
  const a = { key: 'a', value: '', timestamp: 5, headers: [[Buffer.of(0xff), '1']] };
  const b = { key: 'b', value: 'v', timestamp: 6, headers: [] };
  const from = (record, offset) => ({
    ...record,
    headers: [...record.headers, ['restore.source-offset', `${offset}`]],
  });
  const digest = async (records) => source.digest(await topicWith(records));

  const original = await digest([a, b]);
  expect(await digest([from(a, 0), from(b, 1)])).toEqual(original);
  for (const changed of [
    [a],
    [a, b, b],
    [from(b, 1), from(a, 0)],
    [a, from(b, 2)],
    [{ ...a, value: null }, b],
    [{ ...a, timestamp: 4 }, b],
    [{ ...a, headers: [[Buffer.of(0xfe), '1']] }, b],
  ]) {
    expect(await digest(changed)).not.toEqual(original);
  }
});

test('the Java client makes committed, aborted and open transactions', async () => {
  const topic = unique('harness');
  await source.createTopic(topic);
  const producer = await source.transactionalProducer();
  await producer.send(topic, [{ value: 'committed' }]);
  await producer.commit();
  await producer.send(topic, [{ value: 'aborted' }]);
  await producer.abort();
  await producer.send(topic, [{ value: 'open' }]);
  await producer.close();

  expect(await source.endOffsets(topic)).toEqual([5]);
  expect(await source.consume(topic)).toHaveLength(1);
  expect(await source.consume(topic, { uncommitted: true })).toHaveLength(3);
});

test('a held member keeps its group busy until it leaves', async () => {
  const [topic, group] = [unique('harness'), unique('group')];
  const offsets = [{ topic, partition: 1, offset: 7, metadata: 'note' }];
  await source.createTopic(topic, { partitions: 2 });
  await source.generate(topic, { count: 21 });
  expect(await source.endOffsets(topic)).toEqual([11, 10]);

  const member = await source.joinGroup(group, topic);
  await expect(source.commitOffsets(group, offsets)).rejects.toThrow(/UnknownMember/);
  await member.leave();
  await source.commitOffsets(group, offsets);
  expect(await source.groupOffsets(group)).toEqual(offsets);
});

test('the Avro reader opens a segment of kafka-data-keep from a bucket', async () => {
  const path = '../fixtures/kafka-data-keep/msk-backup/ledger/0/ledger-0-0000000000000000000.avro';
  const bucket = await createBucket();
  await bucket.put('a/b.avro', await readFile(new URL(path, import.meta.url)));
  expect(await bucket.keys()).toEqual(['a/b.avro']);

  const { records } = await java.readAvro(await bucket.get('a/b.avro'));
  expect(records).toHaveLength(49);
  expect(records.slice(0, 4).map(({ offset }) => offset)).toEqual([0n, 1n, 10n, 11n]);
});
