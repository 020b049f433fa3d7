import { selectionOf } from '@topickeep/host';
import { expect, test } from 'vitest';
import { chooseFeeds } from './choose-feeds.ts';
import { assertTopicName, topicNameOf } from './topic-name.ts';

const TABLES = [
  { schema: 'public', name: 'orders' },
  { schema: 'public', name: 'people' },
  { schema: 'sales', name: 'leads' },
  { schema: 'public', name: 'order_view', isView: true },
];
const database = { tables: async (isWanted) => TABLES.filter(isWanted) };

test.each([
  ['.*', '', 'orders people leads'],
  ['^p', '', 'people'],
  ['^p.*s$', '', ''],
  ['^sales\\.', '', 'leads'],
  ['public.orders', '', 'orders'],
  ['order', '', 'orders'],
  ['^order_view$', '', 'order_view'],
  ['.*', '^public\\.p,^s', 'orders leads'],
])('the pattern %s, less %j, takes: %s', async (include, exclude, topics) => {
  const choice = { tables: selectionOf(include, exclude), topicPrefix: '' };
  const { feeds } = await chooseFeeds(database, choice, false);
  expect(feeds.map(({ topic }) => topic).join(' ')).toBe(topics);
});

test("a table's name becomes a legal topic name, or is refused", () => {
  expect(topicNameOf('db.', 'a"; b-注文')).toBe('db.a___b-_6ce8_6587');
  for (const name of ['..', '_schemas', '__topickeep_control', 'x'.repeat(250), 'a b'])
    expect(() => assertTopicName(name)).toThrow('cannot write to a topic named');
});
