import { isErrorKind } from '@topickeep/runtime';
import { toRow, type Row } from '../../../decode/rows.ts';
import type { SourcePartition } from '../../../source/source.ts';
import type { SourceTopic } from '../../sink.ts';
import type { LakeSettings } from '../settings.ts';

/** How far before an offset the search starts, so that it finds a recent schema first. */
const NEAR_OFFSETS = 100;
/** Bounds the search of a topic that has little else but tombstones. */
const MAX_RECORDS = 100_000;

/** Finds a record that has a value, near an offset if it can, or else anywhere in the topic. */
export async function findNearestValue(
  { source, decoding }: Pick<LakeSettings, 'source' | 'decoding'>,
  { partitions }: SourceTopic,
  own: SourcePartition,
  offset: number,
  signal: AbortSignal,
): Promise<Row | undefined> {
  const others = partitions.filter(({ partition }) => partition !== own.partition);
  const places = [own, ...others].flatMap((where) => {
    const near = Math.max((where === own ? offset : where.end) - NEAR_OFFSETS, where.start);
    return [
      { where, start: near, end: where.end },
      { where, start: where.start, end: near },
    ];
  });
  for (const { where, start, end } of places.filter(({ start, end }) => start < end)) {
    let left = MAX_RECORDS;
    for await (const records of source.read(where, { start, end }, () => {}, signal)) {
      for (const record of records) {
        left--;
        try {
          if (record.value) return await toRow(decoding, where, record);
        } catch (error) {
          if (!isErrorKind(error, 'damaged')) throw error;
        }
      }
      if (left <= 0) break;
    }
  }
  return undefined;
}
