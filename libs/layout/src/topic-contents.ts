import type { Finding } from '@topickeep/contracts';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { errorFinding, rangeFinding } from './findings.ts';
import { topicRecordKey, type ArchivedTopic } from './keys.ts';
import { listTopicSegments, type Segment } from './listing.ts';
import { readTopicRecord, type TopicRecord } from './topic-record.ts';

/** What the archive holds of one generation of a topic, from its listing and its topic record. */
export interface TopicContents extends ArchivedTopic {
  record: TopicRecord | undefined;
  segments: Map<number, Segment[]>;
  /** Without a record, empty partitions at the end cannot be known. Zero if nothing is there. */
  partitionCount: number;
  /** A damaged record, and deletions that may be missing. */
  findings: Finding[];
}

export async function readTopicContents(
  store: ObjectStore,
  { topic, generation }: ArchivedTopic,
  signal?: AbortSignal,
): Promise<TopicContents> {
  const archived = { topic, generation };
  const findings: Finding[] = [];
  // The record first: it is written after the segments, so it never promises more than is listed.
  const record = await readTopicRecord(store, archived, signal).catch((error: unknown) => {
    if (!isErrorKind(error, 'damaged')) throw error;
    const about = { topic, object: topicRecordKey(archived) };
    return void findings.push(errorFinding('damage', 'damaged-topic-record', error, about));
  });
  const segments = await listTopicSegments(store, archived, signal);
  for (const [partition, known] of Object.entries(record?.partitions ?? {})) {
    const where = { ...archived, partition: Number(partition) };
    for (const range of known.missedTombstones ?? []) {
      findings.push(rangeFinding('missed-tombstones', where, range));
    }
  }
  const partitionCount = Math.max(
    record?.partitionCount ?? 0,
    ([...segments.keys()].at(-1) ?? -1) + 1,
  );
  return { ...archived, record, segments, partitionCount, findings };
}
