/** Reads both ends of a partition. Schema ids and key versions rise, so the ends show their range. */
import type { ArchivedRecord } from '@topickeep/avro-codec';
import { knownEndOf, recordsOf, type ArchiveReader } from '@topickeep/layout';
import type { Selected } from './used-ids.ts';

/** Each end is this many records, from no more than this many segments. */
const RECORDS = 1000;
const SEGMENTS = 4;

/** Visits the sample, or all records if `whole`. Returns whether it has visited all that are selected. */
export async function samplePartition(
  reader: ArchiveReader,
  { contents, filter }: Selected,
  partition: number,
  { whole, visit }: { whole: boolean; visit(record: ArchivedRecord): Promise<void> },
): Promise<boolean> {
  const all = contents.segments.get(partition) ?? [];
  const segments = all.filter(({ start }) => start < (filter.endOffset ?? Infinity));
  let [count, headEnd, stoppedAt] = [0, Infinity, Infinity];
  for await (const record of recordsOf(reader, contents, partition, filter)) {
    if (count++ === 0)
      headEnd =
        segments.filter(({ start }) => start > record.offset)[SEGMENTS - 1]?.start ?? headEnd;
    if (!whole && (count > RECORDS || record.offset >= headEnd)) {
      stoppedAt = record.offset;
      break;
    }
    await visit(record);
  }
  const isReadable = !segments.some(({ frozen }) => frozen);
  if (stoppedAt === Infinity) return isReadable;

  const end = Math.min(knownEndOf(contents, partition) ?? 0, filter.endOffset ?? Infinity);
  const fromOffset = Math.max(stoppedAt, segments.at(-SEGMENTS)?.start ?? 0, end - RECORDS);
  for await (const record of recordsOf(reader, contents, partition, { ...filter, fromOffset }))
    await visit(record);
  return isReadable && fromOffset === stoppedAt;
}
