import type { Column } from './database.ts';

export type Parameter = string | Buffer;

/** Adds a value to the statement's parameters, and returns its placeholder. */
export type Bind = (value: Parameter) => string;

/**
 * What a timestamp is compared with: an instant, or what a clock shows in UTC or in the database's
 * own zone.
 */
export type Clock = 'instant' | 'utc' | 'local';

/** Where one database's SQL differs from another's. */
export interface Syntax {
  /** Matches a comment, in the group `comment`, or else a quoted string or name. */
  commentOrQuoted: RegExp;
  /** Whether `(a, b) > (1, 2)` is understood, and is answered from an index. */
  comparesRows: boolean;
  /** The expression that counts rows in 64 bits. */
  count: string;
  quote(name: string): string;
  placeholder(position: number): string;
  /** Selects the first row only. `rest` is what follows the list of columns. */
  selectFirst(rest: string): string;
  /** The expression by which a column is sorted and compared, if that is not just its name. */
  sortKey?(column: Column, quoted: string): string;
  /** The expression for a cell of this column, which compares exactly with the sort key. */
  cell(column: Column, cell: string, bind: Bind): string;
  /** The expression for the database's time, so many milliseconds ago. */
  timeAgo(clock: Clock, ms: number, bind: Bind): string;
}

export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
