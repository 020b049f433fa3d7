import { usageError } from '@topickeep/runtime';

/** Cuts the semicolon and the comments off the end of `--query`, so that it can be a subquery. */
export function bareQuery(query: string, commentOrQuoted: RegExp): string {
  const tokens = new RegExp(`${commentOrQuoted.source}|[\\p{L}\\d_$]+|\\S`, 'gsu');
  let [end, isEnded] = [0, false];
  for (const { 0: token, index, groups } of query.matchAll(tokens)) {
    if (groups?.comment !== undefined) continue;
    if (token === ';') isEnded = true;
    else if (isEnded) throw usageError('--query has several statements', 'Give one SELECT.');
    else end = index + token.length;
  }
  if (end === 0) throw usageError('--query has no statement', 'Give one SELECT.');
  return query.slice(0, end);
}
