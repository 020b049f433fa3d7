/** Tells when a generation's records were archived, and so which registry's life served them. */
import {
  firstRecordOf,
  readTopicRecord,
  sourceOffsetOf,
  unlessFrozen,
  type ArchiveReader,
  type TopicContents,
} from '@topickeep/layout';
import { undefinedOn } from '@topickeep/runtime';
import pLimit from 'p-limit';
import { PARALLEL } from '../registry/read-registry.ts';

/** A schema may be archived this much later than a record that uses it, as clocks and saves lag. */
const LAG_MS = 5 * 60_000;

/** The timestamps of the records that are wanted. */
export interface Window {
  since?: number;
  until?: number;
}

export interface Span {
  from: number;
  until: number;
  /** The oldest timestamp of any partition's first record, which may be long before its backup. */
  oldest: number;
}

export async function spanOf(
  reader: ArchiveReader,
  contents: TopicContents,
  window: Window,
): Promise<Span> {
  const createdAt = Date.parse(contents.record?.createdAt ?? '') || -Infinity;
  const stored = storedTimes(contents) ?? { first: createdAt, last: createdAt };
  const oldest = await oldestTimestamp(reader, contents);
  const until = Math.min(stored.last + LAG_MS, await endOf(reader, contents));
  // A copied bucket shows the time of the copy on every segment, so other times bound the start.
  const from = Math.min(stored.first, Math.max(createdAt, oldest) + LAG_MS, until);
  const { since = -Infinity } = window;
  return {
    from: Math.min(Math.max(from, since), until),
    until: Math.max(Math.min(until, window.until ?? Infinity), from),
    oldest: Math.max(oldest, since),
  };
}

export function storedTimes({
  segments,
}: TopicContents): { first: number; last: number } | undefined {
  const times = [...segments.values()].flat().map(({ modifiedAt }) => Number(modifiedAt));
  if (times.length === 0) return undefined;
  const first = times.reduce((a, b) => Math.min(a, b));
  return {
    first: storedAt({ modifiedAt: first }),
    last: times.reduce((a, b) => Math.max(a, b)),
  };
}

/** A time by which a segment had been stored. Some stores round a time down to a whole second. */
export function storedAt({ modifiedAt }: { modifiedAt: Date | number }): number {
  const time = Number(modifiedAt);
  return time % 1000 === 0 ? time + 999 : time;
}

/** When a generation stopped getting records. That is known only once another has replaced it. */
async function endOf(
  { store, signal }: ArchiveReader,
  { topic, generation, record }: TopicContents,
): Promise<number> {
  if (!record?.lastSeenAt) return Infinity;
  const reading = readTopicRecord(store, { topic, generation: generation + 1 }, signal);
  const next = await undefinedOn(reading, 'damaged');
  return next?.clusterId === record.clusterId ? Date.parse(record.lastSeenAt) : Infinity;
}

async function oldestTimestamp(reader: ArchiveReader, contents: TopicContents): Promise<number> {
  // In a recreated topic, applications' records are no older than the topic, whatever they claim.
  const isYoung = contents.record?.origin?.kind === 'recreated';
  const times = await pLimit(PARALLEL).map(contents.segments.keys(), async (partition) => {
    const first = await unlessFrozen(firstRecordOf(reader, contents, partition));
    if (typeof first !== 'object') return Infinity;
    return isYoung && sourceOffsetOf(first) === undefined ? Infinity : Number(first.timestamp);
  });
  return times.reduce((a, b) => Math.min(a, b), Infinity);
}
