import type { SegmentInfo } from '@topickeep/avro-codec';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { readSegmentEnd, type SegmentRef } from './segments.ts';

/** kafka-data-keep's overlaps come from one restart, so they reach only a few files back. */
export const FOREIGN_LOOKBACK = 3;

export interface ChainEnd {
  /** One past the last offset that a readable segment covers. */
  end: number;
  /** The segment that reaches there, and what it says of itself if it is ours. */
  segment: SegmentRef;
  info: SegmentInfo | undefined;
}

/**
 * How far a partition's segments reach; undefined if none can be read. The last name alone does not
 * say, as segments may overlap. This looks back until two segments link up and `atLeast` is reached.
 */
export async function readChainEnd(
  store: ObjectStore,
  segments: readonly SegmentRef[],
  { atLeast = 0, signal }: { atLeast?: number; signal?: AbortSignal } = {},
): Promise<ChainEnd | undefined> {
  let best: ChainEnd | undefined;
  let foreign = 0;
  let nextStart: number | undefined;
  for (const segment of segments.toReversed()) {
    const found = await readSegmentEnd(store, segment, signal).catch((error: unknown) => {
      if (!isErrorKind(error, 'damaged', 'not-found')) throw error;
    });
    if (found && (!best || found.end > best.end)) best = { ...found, segment };
    const linked = found !== undefined && nextStart !== undefined && found.end <= nextStart;
    if (best && best.end >= atLeast && linked) break;
    if (found && !found.info && ++foreign >= FOREIGN_LOOKBACK) break;
    nextStart = segment.start;
  }
  return best;
}
