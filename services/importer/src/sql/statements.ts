/** Builds the SELECTs of all dialects. Names are quoted, and values are bound. */
import type { Column, Relation, Selection } from './database.ts';
import type { Bind, Clock, Parameter, Syntax } from './syntax.ts';
import { bareQuery } from './user-query.ts';

const HOUR_MS = 3_600_000;

export interface Statement {
  /** What the statement reads. */
  relation: Relation;
  text: string;
  values: Parameter[];
}

export class Statements {
  private readonly syntax: Syntax;
  private readonly timeZone: string | undefined;

  /** `timeZone` is the zone of timestamps that have none, if it is not the database's own. */
  constructor(syntax: Syntax, timeZone?: string) {
    this.syntax = syntax;
    this.timeZone = timeZone;
  }

  rows(selection: Selection): Statement {
    return this.build(selection, (rest) => `SELECT * ${rest}${this.order(selection, '')}`);
  }

  lastRow(selection: Selection): Statement {
    const order = this.order(selection, ' DESC');
    return this.build(selection, (rest) => this.syntax.selectFirst(rest + order));
  }

  /** Gives the columns, and no row. */
  noRows(relation: Relation): Statement {
    return this.build({ relation, orderBy: [] }, (rest) => `SELECT * ${rest} WHERE 1 = 0`);
  }

  count(selection: Selection): Statement {
    return this.build(selection, (rest) => `SELECT ${this.syntax.count} ${rest}`);
  }

  countNulls(relation: Relation, columns: Column[]): Statement {
    // To MySQL, a zero date IS NULL if its column cannot be.
    const nullable = columns.filter(({ isNullable }) => isNullable);
    const isNull = nullable.map((column) => `${this.name(column)} IS NULL`).join(' OR ');
    const { text } = this.count({ relation, orderBy: [] });
    return { relation, text: `${text} WHERE ${isNull || '1 = 0'}`, values: [] };
  }

  /** `select` makes the statement of its FROM and WHERE. */
  private build(selection: Selection, select: (rest: string) => string): Statement {
    const { relation, orderBy, from, upTo, olderThan } = selection;
    const values: Parameter[] = [];
    const bind: Bind = (value) => this.syntax.placeholder(values.push(value));
    const conditions = [
      ...orderBy.map((column) => `${this.name(column)} IS NOT NULL`),
      from && this.compare(orderBy, from.isInclusive ? '>=' : '>', from.cells, bind),
      upTo && this.compare(orderBy, '<=', upTo, bind),
      olderThan && this.older(olderThan.column, olderThan.delayMs, bind),
    ].filter(Boolean);
    const where = conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
    return { relation, text: select(`FROM ${this.source(relation)} AS src${where}`), values };
  }

  private source(relation: Relation): string {
    const { quote, commentOrQuoted } = this.syntax;
    if ('query' in relation) return `(${bareQuery(relation.query, commentOrQuoted)})`;
    const { schema, name, isWithoutHeirs } = relation.table;
    return `${isWithoutHeirs ? 'ONLY ' : ''}${quote(schema)}.${quote(name)}`;
  }

  private order({ orderBy }: Selection, direction: string): string {
    const keys = orderBy.map((column) => this.sortKey(column) + direction);
    return keys.length > 0 ? ` ORDER BY ${keys.join(', ')}` : '';
  }

  private name(column: Column): string {
    return `src.${this.syntax.quote(column.name)}`;
  }

  private sortKey(column: Column): string {
    return this.syntax.sortKey?.(column, this.name(column)) ?? this.name(column);
  }

  /** Compares the first columns with the cells, the most significant first. */
  private compare(columns: Column[], operator: string, cells: string[], bind: Bind): string {
    if (cells.length === 0) return '';
    const keys = columns.slice(0, cells.length).map((column) => this.sortKey(column));
    const cell = (at: number): string =>
      this.syntax.cell(columns[at] as Column, cells[at] as string, bind);
    if (this.syntax.comparesRows)
      return `(${keys.join(', ')}) ${operator} (${keys.map((_, at) => cell(at)).join(', ')})`;
    const fromKey = (at: number): string => {
      if (at === keys.length - 1) return `${keys[at]} ${operator} ${cell(at)}`;
      const differs = `${keys[at]} ${operator[0]} ${cell(at)}`;
      return `(${differs} OR (${keys[at]} = ${cell(at)} AND ${fromKey(at + 1)}))`;
    };
    return fromKey(0);
  }

  private older(column: Column, delayMs: number, bind: Bind): string {
    const before = (clock: Clock, ms: number): string =>
      `${this.sortKey(column)} < ${this.syntax.timeAgo(clock, Math.round(ms), bind)}`;
    if (column.kind.type === 'timestamp') return before('instant', delayMs);
    if (!this.timeZone) return before('local', delayMs);
    // When clocks are about to go back, the hour that comes twice waits for its second time.
    const then = Date.now() - delayMs;
    const offsets = [offsetAt(this.timeZone, then), offsetAt(this.timeZone, then + HOUR_MS)];
    return before('utc', delayMs - Math.min(...offsets));
  }
}

function offsetAt(timeZone: string, time: number): number {
  const text = new Date(time).toLocaleString('en', { timeZone, timeZoneName: 'longOffset' });
  const [, sign = '+', hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(text) ?? [];
  return Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}
