import { mergeStats, NO_RECORDS, type RecordStats, type SegmentInfo } from '@topickeep/avro-codec';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { Segment } from './listing.ts';
import { openStoredSegment, readSegmentInfo } from './segments.ts';

/** What one look at a segment has shown. */
export interface Examined extends Segment {
  /** Undefined if it is kafka-data-keep's, frozen, or its header is damaged. */
  info?: SegmentInfo;
  /** Of the records that were read or that the header promises. Undefined if neither. */
  stats?: RecordStats;
  /** One past the last offset that it soundly covers. Undefined if that cannot be told. */
  end?: number;
  damage?: string;
}

/** `header` makes one small read; `foreign` also reads all of a file with no description. */
export type Depth = 'header' | 'foreign' | 'all';

/** Throws `not-found` if the segment has gone since it was listed. */
export async function examineSegment(
  store: ObjectStore,
  segment: Segment,
  depth: Depth,
  signal?: AbortSignal,
): Promise<Examined> {
  const examined: Examined = { ...segment };
  if (segment.frozen) return examined;
  try {
    const info = depth === 'all' ? undefined : await readSegmentInfo(store, segment, signal);
    if (info || depth === 'header')
      return { ...examined, info, stats: info, end: info?.covers.end };
    const opened = await openStoredSegment(store, segment, signal);
    Object.assign(examined, { info: opened.info, stats: NO_RECORDS, end: segment.start });
    for await (const block of opened.blocks) {
      examined.stats = mergeStats(examined.stats ?? NO_RECORDS, block);
      if (block.count > 0) examined.end = block.lastOffset + 1;
    }
    return { ...examined, end: opened.info?.covers.end ?? examined.end };
  } catch (error) {
    if (!isErrorKind(error, 'damaged')) throw error;
    return { ...examined, end: examined.end ?? segment.start, damage: error.message };
  }
}
