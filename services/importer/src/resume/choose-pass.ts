/** Decides whether a topic's stored position is one in these rows, and so which pass goes on. */
import { TopickeepError } from '@topickeep/runtime';
import { describeFeed, type Feed } from '../feeds/feed.ts';
import { greatest, type Cells } from '../position/cells.ts';
import { fingerprint } from '../position/digest.ts';
import type { Stamp } from '../position/position.ts';
import { withNewPass, type TopicState } from '../position/topic-state.ts';
import { isBulk, namedColumns, type Ordering } from '../read/ordering.ts';
import type { Column } from '../sql/database.ts';

export type IfSourceChanged = 'refuse' | 'resume' | 'start-over';

/** What this run would import, to be held against what the topic has. */
export interface Wish {
  feed: Feed;
  databaseId: string | undefined;
  orderings: [Ordering, ...Ordering[]];
  keyColumn: string | undefined;
  ifSourceChanged: IfSourceChanged;
}

/** One reading of a feed from its first row on, over any number of polls and runs. */
export interface Pass {
  state: TopicState;
  stamp: Stamp;
  ordering: Ordering;
  /** The greatest cells that any partition has reached. A pass without them has no rows yet. */
  reached?: Cells;
}

export function choosePass(wish: Wish, state: TopicState): Pass {
  const stored = state.stamp;
  const reached = greatest([state.floor, ...state.partitions.map((one) => one.position?.cells)]);
  if (!stored || !reached) {
    if (wish.feed.namesakes.length > 0) throw sharedTopic(wish.feed);
    const [ordering] = wish.orderings;
    return { state, ordering, stamp: stampOf(wish, ordering, state, stored?.pass ?? 1) };
  }
  const ordering =
    wish.orderings.find((one) => identityOf(one) === stored.identity) ?? wish.orderings.at(-1)!;
  const stamp = {
    ...stampOf(wish, ordering, state, stored.pass),
    earlierCounts: earlierCounts(stored, state, reached),
  };
  const pass = { state, stamp, ordering, reached };
  const change = changeOf(stored, pass);
  if (stamp.source !== stored.source && wish.feed.namesakes.length > 0)
    throw sharedTopic(wish.feed);
  if (change === undefined) return pass;
  if (wish.ifSourceChanged === 'start-over') return nextPass(wish, pass);
  if (change === 'key' && isBulk(ordering) && stamp.source === stored.source)
    return nextPass(wish, pass);
  if (wish.ifSourceChanged === 'resume' && CHANGES[change].mayResume) return pass;
  throw changedSource(wish.feed, change);
}

/** Begins again at the first row. The topic's records stay. */
export function nextPass(wish: Wish, { state, stamp }: Pass): Pass {
  const [ordering] = wish.orderings;
  const next = stampOf(wish, ordering, state, stamp.pass + 1);
  return { state: withNewPass(state), stamp: next, ordering };
}

const CHANGES = {
  mode: { what: 'other --incrementing-column or --timestamp-column settings', mayResume: false },
  key: { what: 'a unique key that has changed since', mayResume: false },
  source: { what: 'another database, table, query or type of timestamp', mayResume: true },
  // Under another rule, a partition that is ahead would pass over rows that no partition has.
  routing: {
    what: 'another --key-column or unique key, by a run that was cut short',
    mayResume: false,
  },
};

function changeOf(stored: Stamp, pass: Pass): keyof typeof CHANGES | undefined {
  const { state, stamp, ordering, reached } = pass;
  if (stamp.mode !== stored.mode) return 'mode';
  // Digests of other columns only leave the last ties in doubt. Cells of other columns say nothing.
  const hasSameCells = !isBulk(ordering) && reached?.length === namedColumns(ordering).length;
  if (stamp.identity !== stored.identity && !hasSameCells) return 'key';
  if (stamp.source !== stored.source) return 'source';
  // Partitions that have got unequally far can be evened out only by the rule that filled them.
  const mayBeUneven = stored.partitionCount > 1 && !state.isFinished;
  return mayBeUneven && stamp.routing !== stored.routing ? 'routing' : undefined;
}

/** Rows up to where the topic grew keep their partitions, so that each partition's position holds. */
function earlierCounts(stored: Stamp, state: TopicState, reached: Cells): Stamp['earlierCounts'] {
  if (stored.partitionCount === state.partitions.length) return stored.earlierCounts;
  if (stored.partitionCount < state.partitions.length)
    return [...stored.earlierCounts, [stored.partitionCount, reached]];
  throw new TopickeepError(
    'refused',
    `Topic ${state.topic.name} has fewer partitions than the ${stored.partitionCount} that its rows were imported into`,
    { nextStep: 'Add the missing partitions, or import into a new topic.' },
  );
}

function stampOf(wish: Wish, ordering: Ordering, state: TopicState, pass: number): Stamp {
  const { relation, name } = wish.feed;
  const rows = 'query' in relation ? relation.query.replace(/\s+/g, ' ').trim() : name;
  return {
    pass,
    source: fingerprint(wish.databaseId, rows, ordering.timestamp?.kind.type),
    mode: fingerprint(ordering.timestamp?.name, ordering.incrementing?.name),
    identity: identityOf(ordering),
    routing: fingerprint(wish.keyColumn, namesOf(ordering.routed)),
    partitionCount: state.partitions.length,
    earlierCounts: [],
  };
}

function identityOf({ orderBy, digested }: Ordering): string {
  return fingerprint(namesOf(orderBy), namesOf(digested));
}

function namesOf(columns: Column[]): string[] {
  return columns.map(({ name }) => name);
}

function changedSource(feed: Feed, change: keyof typeof CHANGES): TopickeepError {
  const { what, mayResume } = CHANGES[change];
  const resume = mayResume ? ', or resume if its position holds for these rows too' : '';
  const first = change === 'routing' ? 'Finish that run with its own key first, import' : 'Import';
  return new TopickeepError(
    'refused',
    `Cannot import ${describeFeed(feed)}: topic ${feed.topic} was imported into with ${what}`,
    {
      nextStep: `${first} into another topic, or give --if-source-changed start-over to append every row${resume}.`,
    },
  );
}

export function sharedTopic({ name, namesakes, topic }: Feed): TopickeepError {
  return new TopickeepError(
    'refused',
    `Table ${name} would share topic ${topic} with ${namesakes.join(' and ')}`,
    {
      nextStep:
        'Import each in a command of its own, with --tables schema.name and another --topic-prefix or --topic.',
    },
  );
}
