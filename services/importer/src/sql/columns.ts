import { usageError } from '@topickeep/runtime';
import type { Column } from './database.ts';
import { NEXT_STEPS } from './faults.ts';

/** Finds the column that a user named: the one that is spelt so, or else the only one in any case. */
export function findColumn(columns: Column[], typed: string): Column | undefined {
  const exact = columns.find(({ name }) => name === typed);
  if (exact) return exact;
  const alike = columns.filter(({ name }) => name.toLowerCase() === typed.toLowerCase());
  return alike.length === 1 ? alike[0] : undefined;
}

/** A record has one field of a name, so the second column's values would be lost. */
export function assertDistinctNames(columns: Pick<Column, 'name'>[]): void {
  const names = columns.map(({ name }) => name);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice === undefined) return;
  throw usageError(`--query gives two columns named ${JSON.stringify(twice)}`, NEXT_STEPS.alias);
}

/** Takes pairs of a unique index and one of its columns, and gives the indexes that hold no null. */
export function uniqueKeysAmong(columns: Column[], indexed: string[][]): string[][] {
  const notNull = new Set(columns.filter((one) => !one.isNullable).map(({ name }) => name));
  return [...Map.groupBy(indexed, ([index]) => index).values()]
    .map((pairs) => pairs.map(([, name = '']) => name))
    .filter((key) => key.every((name) => notNull.has(name)));
}
