import { doubleQuoted, type Syntax } from '../syntax.ts';

const COMMENT_OR_QUOTED =
  /(?<comment>--[^\n\r]*|\/\*(?:\/\*.*?\*\/|.)*?\*\/)|[eE]'(?:\\.|''|[^'\\])*'|'[^']*'|"[^"]*"|\$(?<tag>[^\s$]*)\$.*?\$\k<tag>\$/;

/** `serverZone` is the time zone that a session has before we set ours. */
export function postgresSyntax(serverZone: string): Syntax {
  return {
    commentOrQuoted: COMMENT_OR_QUOTED,
    comparesRows: true,
    count: 'count(*)',
    quote: doubleQuoted,
    placeholder: (position) => `$${position}`,
    selectFirst: (rest) => `SELECT * ${rest} LIMIT 1`,
    // The server reads a parameter as the type of the column that it is compared with.
    cell: ({ nativeType }, cell, bind) =>
      nativeType === 'money' ? `${bind(cell)}::numeric::money` : bind(cell),
    timeAgo(clock, ms, bind) {
      const then = `(now() - ${bind(`${ms} milliseconds`)}::interval)`;
      if (clock === 'instant') return then;
      const zone = `${bind(clock === 'utc' ? 'UTC' : serverZone)}::text`;
      // When clocks are about to go back, the hour that comes twice waits for its second time.
      const ahead = `((${then} + interval '1 hour') AT TIME ZONE ${zone}) - interval '1 hour'`;
      return `least(${then} AT TIME ZONE ${zone}, ${ahead})`;
    },
  };
}
