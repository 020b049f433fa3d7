/**
 * An id says nothing once a table has been emptied and its ids have begun again. The witness is the
 * first, a middle and the last imported row: deletes only remove them, and an update seldom meets
 * two, while a refill puts other rows in their places.
 */
import { TopickeepError } from '@topickeep/runtime';
import { describeFeed, type Feed } from '../feeds/feed.ts';
import { compareCells, type Cells } from '../position/cells.ts';
import { fingerprint } from '../position/digest.ts';
import type { Sample, Witness } from '../position/import-log.ts';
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
  /** Most of the witness has changed, which an update of every row does too. */
  mayBeRefilled: boolean;
  /** Gives the witness for the next note. */
  witness(lowestId: string, lastId: string): Promise<Witness>;
}

export async function checkIds(table: TableNow, { state, reached }: Pass): Promise<Ids> {
  const greatest = await greatestCell(table.database, table.rows);
  const greatestId = greatest === undefined ? undefined : [greatest];
  const isBelow = !!greatestId && !!reached && compareCells(greatestId, reached) < 0;
  const noted = state.witness;
  const now =
    noted &&
    (await takeSamples(
      table,
      noted.samples.map(({ upTo }) => upTo),
    ));
  const isReplaced = !!noted && !!now && areMostReplaced(noted.samples, now);
  // One sign alone is also left by deleting the newest rows, by a rewrite in place, or by an update.
  const signs = [isBelow, table.storageId !== noted?.storageId, isReplaced].filter(Boolean);
  const hasComeBack = !!now?.[0]?.row && !noted?.samples[0]?.row;
  return {
    greatestId,
    isBelow,
    isRefilled: noted ? hasComeBack || signs.length >= 2 : isBelow,
    mayBeRefilled: isReplaced,
    async witness(id, lastId) {
      const middle = String((BigInt(id) + BigInt(lastId)) / 2n);
      const samples = await takeSamples(table, [...new Set([id, middle, lastId])], now);
      return { id, samples, storageId: table.storageId };
    },
  };
}

async function takeSamples(
  table: TableNow,
  ids: string[],
  known: Sample[] = [],
): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const id of ids)
    samples.push(known.find(({ upTo }) => upTo === id) ?? (await takeSample(table, id)));
  return samples;
}

async function takeSample({ database, rows: all }: TableNow, upTo: string): Promise<Sample> {
  const { columns, rows } = await database.last({ ...all, upTo: [upTo] });
  const [row] = rows;
  if (!row) return { upTo };
  const id = row[columns.findIndex(({ name }) => name === all.orderBy[0]?.name)] as string;
  const cells = columns.map(({ name, kind }, at) => [
    fingerprint(name, kind),
    fingerprint(row[at]),
  ]);
  return { upTo, row: { id, cells: Object.fromEntries(cells) } };
}

/** Rows that are gone, and columns that were added, dropped or given another type, are not compared. */
function areMostReplaced(noted: Sample[], now: Sample[]): boolean {
  const before = new Map(noted.map(({ row }) => [row?.id, row?.cells]));
  const isReplaced = new Map<string, boolean>();
  for (const { id, cells } of now.flatMap(({ row }) => row ?? [])) {
    const old = before.get(id);
    if (old)
      isReplaced.set(
        id,
        Object.entries(cells).some(([column, cell]) => (old[column] ?? cell) !== cell),
      );
  }
  return [...isReplaced.values()].filter(Boolean).length > isReplaced.size / 2;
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
