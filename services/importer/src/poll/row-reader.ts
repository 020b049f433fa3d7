import { partitionForKey } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import { compareCells, type Cells } from '../position/cells.ts';
import { rowDigest } from '../position/digest.ts';
import type { Pass } from '../resume/choose-pass.ts';
import type { Column, Row } from '../sql/database.ts';

/** Takes from the rows of one page what their positions and their partitions follow from. */
export class RowReader {
  private readonly stamp: Pass['stamp'];
  private readonly ordered: number[];
  private readonly digested: number[];
  private readonly routed: number[];
  /** The place among the cells of a column whose type does not promise whole numbers, or -1. */
  private readonly uncheckedId: number;

  constructor({ stamp, ordering }: Pass, columns: Column[]) {
    const placesOf = (wanted: Column[]): number[] => wanted.map((one) => placeOf(one, columns));
    this.stamp = stamp;
    this.ordered = placesOf(ordering.orderBy);
    this.digested = placesOf(ordering.digested);
    this.routed = placesOf(ordering.routed);
    this.uncheckedId = ordering.orderBy.findIndex(({ kind }) => kind.type === 'decimal');
  }

  cells(row: Row): Cells {
    const cells = this.ordered.map((place) => row[place] as string);
    if (this.uncheckedId >= 0 && !/^-?\d+$/.test(cells[this.uncheckedId] ?? '')) throw notWhole();
    return cells;
  }

  digest(row: Row): number | undefined {
    return this.digested.length > 0 ? rowDigest(row, this.digested) : undefined;
  }

  /** A row's partition never depends on when or by whom it is read. */
  partition(row: Row, cells: Cells, key: Buffer | null): number {
    const { partitionCount, earlierCounts } = this.stamp;
    if (partitionCount === 1) return 0;
    const earlier = earlierCounts.find(([, upTo]) => compareCells(cells, upTo) <= 0);
    const count = earlier?.[0] ?? partitionCount;
    return key ? partitionForKey(key, count) : rowDigest(row, this.routed) % count;
  }
}

function placeOf({ name, kind }: Column, columns: Column[]): number {
  const place = columns.findIndex((column) => column.name === name);
  if (columns[place]?.kind.type === kind.type) return place;
  throw new TopickeepError('unavailable', `Column "${name}" was altered while it was being read`);
}

function notWhole(): TopickeepError {
  return new TopickeepError('failed', 'The next row has an id that is not a whole number', {
    nextStep: 'Give --incrementing-column a column of whole numbers.',
  });
}
