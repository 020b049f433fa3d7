import type { Column } from '../database.ts';
import { doubleQuoted, type Bind, type Syntax } from '../syntax.ts';
import { bytesOf } from '../value-kind.ts';

const DAY_MS = 86_400_000;

export const TERADATA_SYNTAX: Syntax = {
  commentOrQuoted: /(?<comment>--[^\n\r]*|\/\*.*?\*\/)|'[^']*'|"[^"]*"/,
  comparesRows: false,
  count: 'CAST(COUNT(*) AS BIGINT)',
  quote: doubleQuoted,
  placeholder: () => '?',
  selectFirst: (rest) => `SELECT TOP 1 * ${rest}`,
  cell: typedCell,
  // Teradata keeps a TIMESTAMP without a zone in UTC too, so every clock is the same.
  timeAgo(_clock, ms, bind) {
    const time = new Date(Math.abs(ms)).toISOString().slice(11, -1);
    const span = bind(`${Math.floor(Math.abs(ms) / DAY_MS)} ${time}`);
    return `CURRENT_TIMESTAMP(6) ${ms < 0 ? '+' : '-'} CAST(${span} AS INTERVAL DAY(4) TO SECOND(3))`;
  },
};

/** Text is bound as VARCHAR, which Teradata would compare with a number as a FLOAT. */
function typedCell({ kind }: Column, cell: string, bind: Bind): string {
  const cast = (type: string): string => `CAST(${bind(cell)} AS ${type})`;
  switch (kind.type) {
    case 'int':
    case 'long':
      return cast('BIGINT');
    case 'decimal':
      return cast(kind.precision ? `DECIMAL(38, ${kind.scale ?? 0})` : 'NUMBER');
    case 'date':
      return cast("DATE FORMAT 'YYYY-MM-DD'");
    case 'time':
      return cast('TIME(6)');
    case 'local-timestamp':
      return cast('TIMESTAMP(6)');
    case 'timestamp':
      return `CAST(${bind(`${cell}:00`)} AS TIMESTAMP(6) WITH TIME ZONE)`;
    default:
      return bind(kind.type === 'binary' ? bytesOf(cell) : cell);
  }
}
