import type { Column } from '../database.ts';
import type { Bind, Syntax } from '../syntax.ts';
import { bytesOf } from '../value-kind.ts';

const COMMENT_OR_QUOTED =
  /(?<comment>(?:--(?=\s|$)|#)[^\n]*|\/\*(?!!).*?\*\/)|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`/;

/** `serverZone` is the time zone that a session has before we set ours. */
export function mySqlSyntax(serverZone: string): Syntax {
  return {
    commentOrQuoted: COMMENT_OR_QUOTED,
    comparesRows: false,
    count: 'COUNT(*)',
    quote: (name) => `\`${name.replaceAll('`', '``')}\``,
    placeholder: () => '?',
    selectFirst: (rest) => `SELECT * ${rest} LIMIT 1`,
    // An ENUM or a SET sorts by its number, but compares by its text.
    sortKey: ({ nativeType }, quoted) =>
      nativeType === 'enum' ? `CAST(${quoted} AS CHAR) COLLATE utf8mb4_bin` : quoted,
    cell: typedCell,
    timeAgo(clock, ms, bind) {
      const ago = (by: number): string =>
        `UTC_TIMESTAMP(6) - INTERVAL CAST(${bind(String(by * 1000))} AS SIGNED) MICROSECOND`;
      if (clock !== 'local') return ago(ms);
      const local = (by: number): string => `CONVERT_TZ(${ago(by)}, '+00:00', ${bind(serverZone)})`;
      // When clocks are about to go back, the hour that comes twice waits for its second time.
      return `LEAST(${local(ms)}, ${local(ms - 3_600_000)} - INTERVAL 1 HOUR)`;
    },
  };
}

/** MySQL compares a number with text as doubles, which lose digits. */
function typedCell({ kind, nativeType }: Column, cell: string, bind: Bind): string {
  const cast = (type: string, text = cell): string => `CAST(${bind(text)} AS ${type})`;
  if (nativeType === 'bit') return cast('DECIMAL(20)', String(BigInt(`0b${cell}`)));
  switch (kind.type) {
    case 'int':
    case 'long':
    case 'unsigned-long':
      // A parameter that is cast as UNSIGNED is cut off at the greatest signed number.
      return cast('DECIMAL(20)');
    case 'decimal':
      return cast(`DECIMAL(65, ${kind.scale ?? 0})`);
    case 'float':
      return bind(String(Math.fround(Number(cell))));
    case 'binary':
      return bind(bytesOf(cell));
    case 'time':
      return cast('TIME(6)');
    case 'timestamp':
      return bind(cell.replace('+00', ''));
    default:
      return bind(cell);
  }
}
