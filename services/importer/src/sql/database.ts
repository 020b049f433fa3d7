/** What the importer asks of a database. A dialect answers it in that database's own SQL. */
import type { ValueKind } from './value-kind.ts';

export interface Table {
  schema: string;
  /** The bare name, exactly as the catalogue has it. */
  name: string;
  /** Its rows are kept in other tables: it is a view, or a foreign table. */
  isView?: boolean;
  /** Tables that inherit from this one are imported too, so a read leaves their rows out. */
  isWithoutHeirs?: boolean;
}

/** Rows come from a table, or from a query that the user wrote. */
export type Relation = { table: Table } | { query: string };

export interface Column {
  name: string;
  kind: ValueKind;
  isNullable: boolean;
  /** The dialect's own name of the type, where it needs that to sort or to bind. */
  nativeType?: string;
}

/** The dialect's exact text of a value, which it can bind again. It never passes through a number or a Date. */
export type Cell = string | null;

export type Row = Cell[];

export interface Selection {
  relation: Relation;
  /** The columns that order the rows, the most significant first. A row with a null in one is left out. */
  orderBy: Column[];
  /** Only rows that sort after these values of the first columns of `orderBy`, or also equal to them. */
  from?: { cells: string[]; isInclusive: boolean };
  /** Only rows that sort before these values of the first columns of `orderBy`, or equal to them. */
  upTo?: string[];
  /** Only rows whose timestamp is older than the database's own clock by this much, which may be negative. */
  olderThan?: { column: Column; delayMs: number };
}

export interface Page {
  /** The columns as this read found them. The table may have been altered since it was described. */
  columns: Column[];
  rows: Row[];
}

export interface Description {
  columns: Column[];
  /** The primary key and each other unique index whose columns cannot be null. A query has none. */
  uniqueKeys: string[][];
  /** Changes when the table is truncated, or dropped and created again, if the server can say. */
  storageId?: string;
}

export interface OpenWriter {
  id: string;
  /** How long ago the transaction began, if this user may see that. */
  ageMs?: number;
}

/** One connection. Its errors are TopickeepErrors that say whether a retry may help, and quote no value. */
export interface Database extends AsyncDisposable {
  /** Tells one database from another, whatever address reaches it, if the server can say. */
  identity(): Promise<string | undefined>;
  /**
   * The user's tables and views that are wanted, without the system's own. No row is in two of the
   * tables: a partition is left out if the table that it is a part of is wanted.
   */
  tables(isWanted?: (table: Table) => boolean): Promise<Table[]>;
  describe(relation: Relation): Promise<Description>;
  /** Reads one snapshot through a cursor. Memory is bounded by a page, however wide the rows are. */
  read(selection: Selection, signal: AbortSignal): AsyncIterable<Page>;
  /** Counts the rows that `read` would give. */
  count(selection: Selection): Promise<number>;
  /** Gives the last row that `read` would give, in a page of one row or of none. */
  last(selection: Selection): Promise<Page>;
  /** Counts the rows that have a null in any of these columns. */
  countNulls(relation: Relation, columns: Column[]): Promise<number>;
  /** The open transactions that have written to the table. Absent if the server cannot list them. */
  openWriters?(table: Table): Promise<OpenWriter[]>;
}
