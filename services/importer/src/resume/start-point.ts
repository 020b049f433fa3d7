/** Works out where a read begins, and which of its rows each partition has already. */
import { compareCells, greatest, type Cells } from '../position/cells.ts';
import { readTies, type Ties } from '../position/ties.ts';
import type { PartitionState } from '../position/topic-state.ts';
import type { Database, Selection } from '../sql/database.ts';
import type { Pass } from './choose-pass.ts';

export interface StartPoint {
  from: Selection['from'];
  /** By partition, the rows that it has at its position, where the read will meet those again. */
  ties: (Ties | undefined)[];
  /** Whether some of those rows can no longer be told from new rows. */
  mayRepeat: boolean;
}

export async function findStartPoint(
  database: Database,
  rows: Selection,
  pass: Pass,
): Promise<StartPoint> {
  const { floor, ties: floorTies, partitions } = pass.state;
  const cells = greatest([floor, lowestPosition(partitions)]);
  const exclusive = cells && { cells, isInclusive: false };
  if (pass.ordering.digested.length === 0) return { from: exclusive, ties: [], mayRepeat: false };

  const inclusive = cells && { cells, isInclusive: true };
  const isAtFloor = cells?.length && floor && compareCells(cells, floor) === 0;
  if (!isAtFloor || floorTies === undefined) return withTies(pass, inclusive);
  // All the floor's rows were imported. Reading them again is worth it only if more may have come.
  const count = await database.count({ ...rows, from: inclusive, upTo: cells });
  if (count === floorTies) return withTies(pass, exclusive);
  const again = await withTies(pass, inclusive);
  return again.mayRepeat && count < floorTies ? withTies(pass, exclusive) : again;
}

/** A partition without a position has nothing yet, so it needs every row. */
function lowestPosition(partitions: PartitionState[]): Cells | undefined {
  const known = partitions.flatMap(({ position }) => (position ? [position.cells] : []));
  return known.length === partitions.length ? known.sort(compareCells)[0] : undefined;
}

async function withTies({ state, stamp }: Pass, from: Selection['from']): Promise<StartPoint> {
  const start: StartPoint = { from, ties: [], mayRepeat: false };
  for (const { where, position, logStart, tail } of state.partitions) {
    const order = position && from ? compareCells(position.cells, from.cells) : 1;
    if (!position || order < 0 || (order === 0 && !from?.isInclusive)) continue;
    const ties = await readTies(
      where,
      { start: logStart, end: tail.end },
      position,
      stamp.identity,
    );
    start.ties[where.partition] = ties;
    start.mayRepeat ||= ties.size !== position.tie?.number;
  }
  return start;
}
