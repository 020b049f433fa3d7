/** Counts the rows that a poll has not imported, and says why, so that none is left out in silence. */
import type { Finding } from '@topickeep/contracts';
import type { Feed } from '../feeds/feed.ts';
import { greatestCell } from '../read/greatest-cell.ts';
import { GRACE_MS } from '../read/horizon.ts';
import { isBulk, namedColumns, type Ordering } from '../read/ordering.ts';
import type { Database, Selection } from '../sql/database.ts';
import type { Copied } from './copy-pass.ts';
import { futureRows, heldRows, missedRows, nullRows, waitingRows } from './findings.ts';

/** Where a poll has left a feed. */
export interface Polled extends Copied {
  feed: Feed;
  rows: Selection;
  ordering: Ordering;
  /** Whether the poll began at a position, below which rows may have appeared since. */
  mayHaveMissed: boolean;
}

export interface Audit {
  /** Rows after the position, which a later poll takes. */
  waiting: number;
  /** Rows that no poll will take: those with a null, and those that appeared below the position. */
  leftOut: number;
  findings: Finding[];
}

export const NOTHING_LEFT: Audit = { waiting: 0, leftOut: 0, findings: [] };

/** With `ageMs`, only rows count whose timestamp is that old. */
export async function countWaiting(
  database: Database,
  { rows, ordering, floor }: Polled,
  ageMs?: number,
): Promise<number> {
  if (isBulk(ordering)) return 0;
  const column = ordering.timestamp;
  return database.count({
    ...rows,
    from: floor && { cells: floor, isInclusive: false },
    olderThan: column && ageMs !== undefined ? { column, delayMs: ageMs } : undefined,
  });
}

/** `overdue` is the number of waiting rows that only an open transaction holds back. */
export async function audit(database: Database, polled: Polled, overdue: number): Promise<Audit> {
  const { feed, rows, ordering } = polled;
  if (isBulk(ordering)) return NOTHING_LEFT;
  const waiting = await countWaiting(database, polled);
  const future = waiting > 0 ? await countFuture(database, polled) : 0;
  const nullable = namedColumns(ordering).filter(({ isNullable }) => isNullable);
  const nulls = nullable.length > 0 ? await database.countNulls(rows.relation, nullable) : 0;
  const missed = await countMissed(database, polled);
  const young = waiting - future - overdue;
  const findings = [
    young > 0 && waitingRows(feed, young),
    overdue > 0 && heldRows(feed, overdue),
    future > 0 && futureRows(feed, future),
    nulls > 0 && nullRows(feed, nulls, nullable),
    missed > 0 && missedRows(feed, missed),
  ].filter((one) => one !== false);
  return { waiting, leftOut: nulls + missed, findings };
}

/** Two counts see two snapshots, so the last row decides whether any row is ahead at all. */
async function countFuture(database: Database, polled: Polled): Promise<number> {
  const { rows, ordering } = polled;
  const column = ordering.timestamp;
  if (!column) return 0;
  const latest = await greatestCell(database, rows);
  if (!latest) return 0;
  const atLatest = { ...rows, from: { cells: [latest], isInclusive: true }, upTo: [latest] };
  const olderThan = { column, delayMs: -GRACE_MS };
  if ((await database.count({ ...atLatest, olderThan })) > 0) return 0;
  if ((await database.count(atLatest)) === 0) return 0;
  const all = await countWaiting(database, polled);
  return Math.max(all - (await countWaiting(database, polled, -GRACE_MS)), 1);
}

/** Deletes and updates only lower the table's count, so an excess can only be rows that came late. */
async function countMissed(database: Database, polled: Polled): Promise<number> {
  const { rows, floor, rowsInTopic, mayHaveMissed } = polled;
  if (!floor || !mayHaveMissed) return 0;
  return Math.max((await database.count({ ...rows, upTo: floor })) - rowsInTopic, 0);
}
