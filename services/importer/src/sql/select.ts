/** Builds the SELECT of a read. Names are quoted, and values are bound. */
import type { Column, Relation, Selection } from './database.ts';
import { bareQuery } from './user-query.ts';

const HOUR_MS = 3_600_000;

/** Adds a value to the statement's parameters, and returns its placeholder. */
export type Bind = (value: string) => string;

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
  quote(name: string): string;
  placeholder(position: number): string;
  /** The expression by which a column is sorted and compared, if that is not just its name. */
  sortKey?(column: Column, quoted: string): string;
  /** The expression for a cell of this column, which compares exactly with the sort key. */
  cell(column: Column, cell: string, bind: Bind): string;
  /** The expression for the database's time, so many milliseconds ago. */
  timeAgo(clock: Clock, ms: number, bind: Bind): string;
}

export interface Statement {
  text: string;
  values: string[];
}

interface SelectOptions {
  /** What is selected. */
  list?: string;
  /** The zone of timestamps that have none, if it is not the database's own. */
  timeZone?: string;
}

export function selectStatement(
  syntax: Syntax,
  { relation, orderBy, from, olderThan }: Selection,
  { list = '*', timeZone }: SelectOptions = {},
): Statement {
  const values: string[] = [];
  const bind: Bind = (value) => syntax.placeholder(values.push(value));
  const conditions = [
    ...(from?.cells.length ? [after(syntax, orderBy, from, bind)] : []),
    ...(olderThan ? [older(syntax, olderThan, timeZone, bind)] : []),
  ];
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
  const keys = orderBy.map((column) => sortKey(syntax, column));
  const order = keys.length > 0 ? ` ORDER BY ${keys.join(', ')}` : '';
  return { text: `SELECT ${list} FROM ${source(syntax, relation)}${where}${order}`, values };
}

/** What follows FROM. It is always called `src`. */
export function source(syntax: Syntax, relation: Relation): string {
  if ('query' in relation) return `(${bareQuery(relation.query, syntax.commentOrQuoted)}) AS src`;
  const { schema, name, isWithoutHeirs } = relation.table;
  return `${isWithoutHeirs ? 'ONLY ' : ''}${syntax.quote(schema)}.${syntax.quote(name)} AS src`;
}

export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function sortKey(syntax: Syntax, column: Column): string {
  const quoted = `src.${syntax.quote(column.name)}`;
  return syntax.sortKey?.(column, quoted) ?? quoted;
}

function after(
  syntax: Syntax,
  orderBy: Column[],
  { cells, isInclusive }: NonNullable<Selection['from']>,
  bind: Bind,
): string {
  const keys = cells.map((_, at) => sortKey(syntax, orderBy[at] as Column));
  const cell = (at: number): string =>
    syntax.cell(orderBy[at] as Column, cells[at] as string, bind);
  const operator = isInclusive ? '>=' : '>';
  if (syntax.comparesRows)
    return `(${keys.join(', ')}) ${operator} (${keys.map((_, at) => cell(at)).join(', ')})`;
  const fromKey = (at: number): string =>
    at === keys.length - 1
      ? `${keys[at]} ${operator} ${cell(at)}`
      : `(${keys[at]} > ${cell(at)} OR (${keys[at]} = ${cell(at)} AND ${fromKey(at + 1)}))`;
  return fromKey(0);
}

function older(
  syntax: Syntax,
  { column, delayMs }: NonNullable<Selection['olderThan']>,
  timeZone: string | undefined,
  bind: Bind,
): string {
  const before = (clock: Clock, ms: number): string =>
    `${sortKey(syntax, column)} < ${syntax.timeAgo(clock, ms, bind)}`;
  if (column.kind.type === 'timestamp') return before('instant', delayMs);
  if (!timeZone) return before('local', delayMs);
  // When clocks are about to go back, the hour that comes twice waits for its second time.
  const then = Date.now() - delayMs;
  const offsetMs = Math.min(offsetAt(timeZone, then), offsetAt(timeZone, then + HOUR_MS));
  return before('utc', delayMs - offsetMs);
}

function offsetAt(timeZone: string, time: number): number {
  const text = new Date(time).toLocaleString('en', { timeZone, timeZoneName: 'longOffset' });
  const [, sign = '+', hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(text) ?? [];
  return Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}
