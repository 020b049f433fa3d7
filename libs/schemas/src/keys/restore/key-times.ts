/** Tells by time which of the keys that have held one slot a topic's records may have used. */
import { firstRecordOf, type ArchiveReader } from '@topickeep/layout';
import pLimit from 'p-limit';
import { storedTimes } from '../../history/span.ts';
import type { Selected } from '../../history/used-ids.ts';
import { PARALLEL } from '../../registry/read-registry.ts';
import type { HeldKey } from '../cluster-keys.ts';

/** Some stores round an object's time down to a whole second. */
const ROUNDING_MS = 999;

export interface Times {
  /** The timestamp of the oldest selected record. */
  from: number;
  /** A time after which no selected record was written. */
  until: number;
}

export async function timesOf(reader: ArchiveReader, selected: Selected): Promise<Times> {
  const { contents, partitions, filter } = selected;
  const firsts = await pLimit(PARALLEL).map(partitions, async (partition) => {
    if (contents.segments.get(partition)?.some(({ frozen }) => frozen)) return filter.since ?? 0;
    const first = await firstRecordOf(reader, contents, partition, filter);
    return Number(first?.timestamp ?? Infinity);
  });
  const storedAt = (storedTimes(contents)?.last ?? Infinity) + ROUNDING_MS;
  return {
    from: firsts.reduce((a, b) => Math.min(a, b), Infinity),
    until: Math.min(storedAt, filter.until ?? Infinity),
  };
}

/** Keeps the keys that existed before the last record, and had not been replaced before the first. */
export function usableIn({ from, until }: Times, oldestFirst: HeldKey[]): HeldKey[] {
  return oldestFirst.filter(({ key }, index) => {
    // The first key may have been restored from elsewhere, and so be older than the registry says.
    const madeAt = index === 0 ? 0 : (key.ts ?? 0);
    return madeAt <= until && from < (oldestFirst[index + 1]?.heldFrom ?? Infinity);
  });
}
