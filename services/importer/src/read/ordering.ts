/** Chooses the columns that order a feed's rows, and those that tell equal rows apart. */
import { TopickeepError } from '@topickeep/runtime';
import { describeFeed, type Feed } from '../feeds/feed.ts';
import { findColumn } from '../sql/columns.ts';
import type { Column, Description } from '../sql/database.ts';

/** The columns that the user named. With neither, each poll takes the whole table. */
export interface Mode {
  incrementingColumn?: string;
  timestampColumn?: string;
}

export interface Ordering {
  timestamp?: Column;
  incrementing?: Column;
  /** Those two, and then a unique key of whole numbers if they leave ties. */
  orderBy: Column[];
  /** The columns whose digest tells rows apart. Empty if no two rows sort as equal. */
  digested: Column[];
  /** The columns that choose the partition of a record without a key. */
  routed: Column[];
}

/**
 * Gives the best ordering, and then one that orders by the user's columns alone, for a position
 * that was stored before the table had a key.
 */
export function orderingsOf(feed: Feed, table: Description, mode: Mode): [Ordering, ...Ordering[]] {
  const timestamp = namedColumn(feed, table, mode.timestampColumn, TIMESTAMP);
  const incrementing = namedColumn(feed, table, mode.incrementingColumn, INCREMENTING);
  const named = namedColumns({ timestamp, incrementing });
  const keys = readableKeys(table);
  const routed = keys[0] ?? (named.length > 0 ? named.slice(-1) : table.columns);
  const plain = { timestamp, incrementing, routed, orderBy: named };
  const byDigest = { ...plain, digested: keys[0] ?? table.columns };

  const tieBreaks = keys.map((key) => key.filter((column) => !named.includes(column)));
  if (tieBreaks.some((rest) => rest.length === 0)) return [{ ...plain, digested: [] }];
  // Rows with an equal id come at any time, and not in the order of another key.
  if (incrementing && !timestamp) return [byDigest];
  // Only whole numbers serve, because text sorts by a collation that the importer cannot follow.
  const tieBreak = tieBreaks.find((rest) => rest.every(isWhole));
  return tieBreak
    ? [{ ...plain, orderBy: [...named, ...tieBreak], digested: [] }, byDigest]
    : [byDigest];
}

export function namedColumns({ timestamp, incrementing }: Partial<Ordering>): Column[] {
  return [timestamp, incrementing].filter((column) => column !== undefined);
}

export function isBulk(ordering: Ordering): boolean {
  return namedColumns(ordering).length === 0;
}

export function isByIdAlone({ timestamp, incrementing }: Ordering): boolean {
  return incrementing !== undefined && timestamp === undefined;
}

/** A key may have a column that a read does not give, such as an invisible one in MySQL. */
function readableKeys({ uniqueKeys, columns }: Description): Column[][] {
  return uniqueKeys
    .map((key) => key.map((name) => findColumn(columns, name)))
    .filter((key) => key.every((column) => column !== undefined));
}

interface Need {
  flag: string;
  what: string;
  fits(column: Column): boolean;
}

const TIMESTAMP: Need = {
  flag: '--timestamp-column',
  what: 'timestamps',
  fits: ({ kind }) => kind.type === 'timestamp' || kind.type === 'local-timestamp',
};

const INCREMENTING: Need = {
  flag: '--incrementing-column',
  what: 'whole numbers',
  fits: (column) => isWhole(column) || (column.kind.type === 'decimal' && !column.kind.scale),
};

function isWhole({ kind }: Column): boolean {
  if (kind.type === 'decimal') return kind.scale === 0;
  return ['int', 'long', 'unsigned-long'].includes(kind.type);
}

function namedColumn(
  feed: Feed,
  { columns }: Description,
  typed: string | undefined,
  { flag, what, fits }: Need,
): Column | undefined {
  if (typed === undefined) return undefined;
  const column = findColumn(columns, typed);
  if (column && fits(column)) return column;
  const others = columns.filter(fits).map(({ name }) => JSON.stringify(name));
  const choices = others.length > 0 ? ` (it has ${others.join(', ')})` : '';
  const problem = column ? `does not hold ${what}` : 'does not exist';
  throw new TopickeepError('refused', `Column "${typed}" of ${describeFeed(feed)} ${problem}`, {
    nextStep: `Give ${flag} a column of ${what}${choices}${'table' in feed.relation ? ', or leave the table out with --exclude-tables' : ''}.`,
  });
}
