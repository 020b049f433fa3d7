import { usageError } from '@topickeep/runtime';
import type { Column } from './database.ts';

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
  throw usageError(
    `--query gives two columns named ${JSON.stringify(twice)}`,
    'Give each a name of its own with AS.',
  );
}
