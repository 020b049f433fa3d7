/** Tells by time which of the keys that have held one slot a topic's records may have used. */
import { firstRecordOf, type ArchiveReader } from '@topickeep/layout';
import pLimit from 'p-limit';
import type { Selected } from '../../history/used-ids.ts';
import { PARALLEL } from '../../registry/read-registry.ts';
import { madeAt, storedBy, type HeldKey } from '../cluster-keys.ts';

/** When the selected records of one partition were written. */
export interface Times {
  /** The timestamp of the first record. */
  from: number;
  /** When the first record was archived, if the operator chose its segment's start by offset. */
  storedFrom?: number;
  /** A time before which every record was written. */
  until: number;
}

/** Leaves out the partitions of which no record is selected. */
export async function timesOf(reader: ArchiveReader, selected: Selected): Promise<Times[]> {
  const all = await pLimit(PARALLEL).map(selected.partitions, (partition) =>
    partitionTimes(reader, selected, partition),
  );
  return all.filter((times) => times !== undefined);
}

async function partitionTimes(
  reader: ArchiveReader,
  { contents, filter }: Selected,
  partition: number,
): Promise<Times | undefined> {
  const { since = 0, until = Infinity, fromOffset, endOffset = Infinity } = filter;
  const segments = contents.segments.get(partition)?.filter(({ start }) => start < endOffset) ?? [];
  const stored = segments.reduce((latest, one) => Math.max(latest, storedBy(one)), 0);
  if (segments.some(({ frozen }) => frozen)) return { from: since, until: Math.min(stored, until) };
  const first = await firstRecordOf(reader, contents, partition, filter);
  if (!first) return undefined;
  const unbounded = { ...filter, until: undefined };
  const head = until < Infinity && (await firstRecordOf(reader, contents, partition, unbounded));
  // A record that follows a later one is backdated, so its timestamp says nothing of its key.
  const isBackdated = head && head.offset < first.offset;
  const chosen = segments.slice(1).find(({ start }) => start === fromOffset);
  return {
    from: Number(first.timestamp),
    storedFrom: chosen && Number(chosen.modifiedAt),
    until: isBackdated ? stored : Math.min(stored, until),
  };
}

/** Keeps the keys that existed before the last record, and had not been replaced before the first. */
export function usableIn(partitions: Times[], oldestFirst: HeldKey[]): HeldKey[] {
  const oldest = oldestFirst[0]?.heldFrom ?? 0;
  return oldestFirst.filter((held, index) =>
    partitions.some(({ from, storedFrom = from, until }) => {
      // The first key may have been restored from elsewhere, and so be older than the registry says.
      const existed = index === 0 || madeAt(held) < until;
      // A timestamp from before every key is not the time at which its record was encrypted.
      const start = from < oldest ? storedFrom : from;
      return existed && start < (oldestFirst[index + 1]?.heldFrom ?? Infinity);
    }),
  );
}
