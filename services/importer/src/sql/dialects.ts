// Each import of a `dialect.ts` registers a dialect. Help and errors list them in order.
import './postgres/dialect.ts';
import './mysql/dialect.ts';
import './teradata/dialect.ts';
import { usageError } from '@topickeep/runtime';
import { DIALECTS, type Dialect } from './dialect.ts';

export const DATABASE_URLS = DIALECTS.map(({ example }) => example).join(', ');

/** Only the scheme is quoted, because the rest of the URL may hold a password. */
export function dialectOf(url: string): Dialect {
  const scheme = /^([a-z][a-z\d+]*):\/\//i.exec(url)?.[1]?.toLowerCase();
  const dialect = DIALECTS.find(({ schemes }) => schemes.includes(scheme ?? ''));
  if (dialect) return dialect;
  throw usageError(
    scheme ? `${scheme}:// is not a kind of database` : '--from is not a URL',
    `Give --from ${DATABASE_URLS}.`,
  );
}
