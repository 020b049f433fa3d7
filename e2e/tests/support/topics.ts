import { expect } from 'vitest';
import { source, target, unique, waitFor } from '../../src/shared.ts';

export const DAY_MS = 86_400_000;
export const FOR_EVER = { 'retention.ms': -1 };
export const QUICK_COMPACTION = {
  'cleanup.policy': 'compact',
  'segment.ms': 100,
  'min.cleanable.dirty.ratio': 0.001,
};

/** A new source topic, with `count` generated records. */
export async function newTopic({
  partitions = 1,
  configs = {},
  cluster = source,
  label = 'topic',
  ...fill
} = {}) {
  const topic = unique(label);
  await cluster.createTopic(topic, { partitions, configs });
  if (fill.count) await cluster.generate(topic, fill);
  return topic;
}

export function range(start, end) {
  return Array.from({ length: end - start }, (_, index) => start + index);
}

/** Records whose key and value say which they are. */
export function numbered(start, end, more = {}) {
  return range(start, end).map((n) => ({ key: `k${n}`, value: `v${n}`, ...more }));
}

/** The Java client finds the same keys, values, headers, timestamps and order in both. */
export async function expectCopy(topic, copy = topic, { from = source, to = target } = {}) {
  const original = await from.digest(topic);
  expect(original.some(({ count }) => count > 0)).toBe(true);
  expect(await to.digest(copy)).toEqual(original);
}

export function untilCopied(child, topic, copy = topic, { from = source, to = target } = {}) {
  const same = async () =>
    JSON.stringify(await to.digest(copy)) === JSON.stringify(await from.digest(topic));
  return child.until(`${copy} to equal its source`, same, { intervalMs: 250 });
}

export function sourceOffsetOf({ headers }) {
  return Number(headers.findLast(([name]) => String(name) === 'restore.source-offset')[1]);
}

export async function restoredOffsets(topic, partition = 0, cluster = target) {
  return (await cluster.consume(topic, { partition })).map(sourceOffsetOf);
}

export async function offsetsOfGroup(group, cluster = target) {
  return (await cluster.groupOffsets(group)).map(({ offset }) => offset);
}

/** Rolls partition 0 with records of the key `roll` until the cleaner has made `check` true. */
export async function untilCompacted(topic, check) {
  const done = async () => {
    await source.produce(topic, [{ key: 'roll', value: 'roll' }]);
    return check(await source.consume(topic));
  };
  await waitFor('compaction', done, { intervalMs: 250 });
}

/** A topic whose offsets are 0, 1, 10 and 11: the rest are aborted records and markers. */
export async function topicWithHole() {
  const topic = await newTopic();
  await source.produce(topic, numbered(0, 2));
  const producer = await source.transactionalProducer();
  await producer.send(topic, numbered(2, 9));
  await producer.abort();
  await waitFor('the marker', async () => (await source.endOffsets(topic))[0] === 10);
  await source.produce(topic, numbered(10, 12));
  return topic;
}

/** A promise to open by hand, for a proxy to hold a request with. */
export function gate() {
  const { promise, resolve } = Promise.withResolvers();
  const held = { count: 0, open: resolve, wait: () => (held.count++, promise) };
  return held;
}

export function findingsOf(result, kind) {
  return result.findings.filter((finding) => finding.kind === kind);
}
