/**
 * An id says nothing once a table has been emptied and its ids have begun again. The witness is the
 * first imported row: deletes only remove it, while a refill puts another row in its place.
 */
import { TopickeepError } from '@topickeep/runtime';
import { describeFeed, type Feed } from '../feeds/feed.ts';
import { compareCells, type Cells } from '../position/cells.ts';
import { fingerprint } from '../position/digest.ts';
import type { Witness } from '../position/import-log.ts';
import { greatestCell } from '../read/greatest-cell.ts';
import type { Database, Selection } from '../sql/database.ts';
import type { Pass } from './choose-pass.ts';

interface TableNow {
  database: Database;
  /** All the rows, in the order of their ids. */
  rows: Selection;
  storageId: string | undefined;
}

export interface Ids {
  /** Absent if the table is empty. */
  greatestId: Cells | undefined;
  /** Whether the greatest id is below the position. */
  isBelow: boolean;
  isRefilled: boolean;
  /** The first row has changed, and the server gives no second sign by which to tell why. */
  mayBeRefilled: boolean;
  /** Gives the witness for the next note. */
  witness(id: string): Promise<Witness>;
}

export async function checkIds(table: TableNow, { state, reached }: Pass): Promise<Ids> {
  const greatest = await greatestCell(table.database, table.rows);
  const greatestId = greatest === undefined ? undefined : [greatest];
  const isBelow = !!greatestId && !!reached && compareCells(greatestId, reached) < 0;
  const noted = state.witness;
  const now = noted && (await takeWitness(table, noted.id));
  return {
    greatestId,
    isBelow,
    isRefilled: wasRefilled(isBelow, noted, now),
    mayBeRefilled: !table.storageId && !!noted && !!now && isReplaced(noted, now),
    witness: async (id) => (id === now?.id ? now : takeWitness(table, id)),
  };
}

async function takeWitness(table: TableNow, id: string): Promise<Witness> {
  const { columns, rows } = await table.database.last({ ...table.rows, upTo: [id] });
  const cells = rows[0]?.map((cell, at) => {
    const { name, kind } = columns[at] ?? {};
    return [fingerprint(name, kind), fingerprint(cell)];
  });
  return { id, row: cells && Object.fromEntries(cells), storageId: table.storageId };
}

/** Whether the rows up to the position are other rows than those that were imported. */
function wasRefilled(isBelowPosition: boolean, noted?: Witness, now?: Witness): boolean {
  if (!noted || !now) return isBelowPosition;
  if (now.row && !noted.row) return true;
  // One sign alone is also left by deleting the newest rows, by a rewrite in place, or by an update.
  const signs = [isBelowPosition, now.storageId !== noted.storageId, isReplaced(noted, now)];
  return signs.filter(Boolean).length >= 2;
}

/** Columns that were added, dropped or given another type are not compared. */
function isReplaced({ row: before = {} }: Witness, { row = {} }: Witness): boolean {
  return Object.entries(row).some(([column, cell]) => (before[column] ?? cell) !== cell);
}

export function refilled(feed: Feed): TopickeepError {
  return new TopickeepError(
    'refused',
    `The ids of ${describeFeed(feed)} seem to have begun again below the position of topic ${feed.topic}, so its new rows would be passed over`,
    {
      nextStep:
        'Give --if-source-changed start-over to append every row, or resume if these are the rows that were imported.',
    },
  );
}
