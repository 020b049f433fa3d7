import type { Finding } from '@topickeep/contracts';
import { unmatchedFindings, type NameSelection } from '@topickeep/layout';
import { RegexList, usageError } from '@topickeep/runtime';
import type { Database, Table } from '../sql/database.ts';
import { qualifiedName, type Feed } from './feed.ts';
import { topicNameOf } from './topic-name.ts';

export interface FeedChoice {
  tables: NameSelection;
  query?: string;
  topicPrefix: string;
  topic?: string;
}

/** Lists what is to be imported now, and names the patterns that match nothing. */
export async function chooseFeeds(
  database: Pick<Database, 'tables'>,
  choice: FeedChoice,
  mayCome: boolean,
): Promise<{ feeds: Feed[]; findings: Finding[] }> {
  const { query, topic, topicPrefix } = choice;
  if (query !== undefined) {
    const feed = { relation: { query }, name: 'query', topic: topic ?? topicPrefix, namesakes: [] };
    return { feeds: [feed], findings: [] };
  }
  const [isIncluded, isExcluded] = [matcher(choice.tables.include), matcher(choice.tables.exclude)];
  const all: Table[] = [];
  const chosen = await database.tables((table) => {
    // A view repeats the rows of tables, so a wide pattern does not take it.
    if (table.isView && !isNamed(table, choice.tables.include)) return false;
    all.push(table);
    return isIncluded(table) && !isExcluded(table);
  });
  const names = [...new Set(all.map(({ name }) => name)), ...all.map(qualifiedName)];
  const candidates = { noun: 'table', where: 'in the database', names, mayCome } as const;
  return { feeds: feedsOf(chosen, choice), findings: unmatchedFindings(choice.tables, candidates) };
}

function feedsOf(tables: Table[], { topic: given, topicPrefix }: FeedChoice): Feed[] {
  if (given !== undefined && tables.length > 1) {
    throw usageError(
      `--topic is for a single table, and ${tables.length} are selected`,
      'Name one with --tables, or give --topic-prefix in place of --topic.',
    );
  }
  const byTopic = Map.groupBy(tables, ({ name }) => given ?? topicNameOf(topicPrefix, name));
  return [...byTopic].flatMap(([topic, sharing]) =>
    sharing.map((table) => ({
      relation: { table },
      name: qualifiedName(table),
      topic,
      namesakes: sharing.filter((other) => other !== table).map(qualifiedName),
    })),
  );
}

function isNamed(table: Table, list: RegexList): boolean {
  return list.namesExactly(table.name) || list.namesExactly(qualifiedName(table));
}

/**
 * Only an entry that spells out a dot is tried on `schema.name`. Otherwise `^p` would take every
 * table of the schema `public`.
 */
function matcher(list: RegexList): (table: Table) => boolean {
  const withDot = list
    .unmatched([])
    .filter(({ text }) => /\\\.|\.(?![*+?{])/.test(text))
    .map(({ text, isName }) => (isName ? RegexList.sourceOfNames([text]) : text));
  const qualified = RegexList.parse(withDot.join());
  return (table) => list.matches(table.name) || qualified.matches(qualifiedName(table));
}
