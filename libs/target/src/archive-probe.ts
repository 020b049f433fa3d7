/** Small reads of the archive that the checks before a restore need. */
import { sliceBlock, type RecordFilter } from '@topickeep/avro-codec';
import type { KafkaRecord } from '@topickeep/kafka';
import {
  readChain,
  readChainRecords,
  readSegmentInfo,
  type TopicContents,
} from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { isBounded } from './selection.ts';

export interface SourcePartition {
  store: ObjectStore;
  source: TopicContents;
  partition: number;
  signal?: AbortSignal;
}

/** Whether a record of the target is the archive's record at `offset`, as far as can be told. */
export async function matchesArchive(
  { store, source, partition, signal }: SourcePartition,
  offset: number,
  record: KafkaRecord,
): Promise<boolean> {
  const segments = source.segments.get(partition) ?? [];
  let unknowable =
    offset < (source.record?.partitions[partition]?.start ?? segments[0]?.start ?? 0);
  const records = readChainRecords(store, { ...source, partition }, segments, {
    resumeAt: offset,
    chainEnd: source.record?.partitions[partition]?.end,
    filter: { endOffset: offset + 1 },
    onFinding: () => void (unknowable = true),
    signal,
  });
  for await (const { key, value } of records) {
    return sameBytes(key, record.key) && sameBytes(value, record.value);
  }
  return unknowable;
}

/** The newest timestamp among the first records from `resumeAt` on; undefined if there are none. */
export async function firstPendingTimestamp(
  { store, source, partition, signal }: SourcePartition,
  resumeAt: number,
  filter: RecordFilter,
): Promise<number | undefined> {
  const segments = source.segments.get(partition) ?? [];
  const first = segments.findLast(({ start }) => start <= resumeAt) ?? segments[0];
  if (!first) return undefined;
  if (!isBounded(filter)) {
    const info = await readSegmentInfo(store, first, signal).catch((error: unknown) => {
      if (!isErrorKind(error, 'damaged', 'not-found')) throw error;
    });
    if (info && info.count > 0 && info.lastOffset >= resumeAt) return info.maxTimestamp;
    if (info && first === segments.at(-1)) return undefined;
  }
  // The restorer reports what is wrong with the chain.
  const options = {
    resumeAt: Math.max(resumeAt, first.start),
    filter,
    onFinding: () => {},
    signal,
  };
  for await (const chained of readChain(store, { ...source, partition }, segments, options)) {
    const { count, maxTimestamp } = sliceBlock(chained.block, chained.filter);
    if (count > 0) return maxTimestamp;
  }
  return undefined;
}

function sameBytes(a: Buffer | null, b: Buffer | null): boolean {
  return a === null || b === null ? a === b : a.equals(b);
}
