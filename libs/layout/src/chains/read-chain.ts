import {
  decodeBlock,
  sliceBlock,
  type ArchivedRecord,
  type MeasuredBlock,
} from '@topickeep/avro-codec';
import type { ObjectStore } from '@topickeep/store';
import type { ArchivedPartition } from '../keys.ts';
import { isFrozenBefore } from '../segments/frozen.ts';
import type { SegmentRef } from '../segments/read-segment.ts';
import { ChainReader, type ChainBlock, type ChainOptions } from './chain-reader.ts';

export interface ReadChainOptions extends ChainOptions {
  /** How far the topic record says that the chain reaches. */
  chainEnd?: number;
}

/** Yields a whole partition's blocks, for callers that have already listed its segments. */
export async function* readChain(
  store: ObjectStore,
  where: ArchivedPartition,
  listed: readonly SegmentRef[],
  options: ReadChainOptions,
): AsyncGenerator<ChainBlock> {
  const segments = listed.slice(countFrozenBefore(listed, options.filter?.since));
  const start = segments.length < listed.length ? (segments[0]?.start ?? Infinity) : 0;
  const fromOffset = Math.max(options.filter?.fromOffset ?? 0, start);
  const filter = { ...options.filter, fromOffset };
  const reader = new ChainReader(store, where, { ...options, filter });
  try {
    for (const [index, segment] of segments.entries()) {
      const next = segments[index + 1];
      if (next && reader.wants(next, segments[index + 2]?.start)) reader.prefetch(next);
      yield* reader.read(segment, next?.start);
    }
    yield* reader.finish(options.chainEnd);
  } finally {
    reader.close();
  }
}

/** How many segments at the start of a chain are frozen, and older than the wanted records. */
function countFrozenBefore(segments: readonly SegmentRef[], since: number | undefined): number {
  const first = segments.findIndex((segment) => !isFrozenBefore(segment, since));
  return first < 0 ? segments.length : first;
}

/** Does as `readChain` and decodes the records, which is too slow for the hot paths. */
export async function* readChainRecords(
  ...args: Parameters<typeof readChain>
): AsyncGenerator<ArchivedRecord> {
  for await (const records of readChainRuns(...args)) yield* records;
}

/** Gives the same records a block at a time, which saves a promise for each. */
export async function* readChainRuns(
  ...args: Parameters<typeof readChain>
): AsyncGenerator<Iterable<ArchivedRecord>> {
  for await (const { block, filter } of readChain(...args))
    yield decodeBlock(sliceBlock(block, filter));
}

/** Picks a block's wanted records, and skips the walk through it if all are wanted. */
export function selectedOf({ block, filter, whole }: ChainBlock): MeasuredBlock {
  return whole ? block : sliceBlock(block, filter);
}
