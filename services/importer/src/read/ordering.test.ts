import { expect, test } from 'vitest';
import { orderingsOf } from './ordering.ts';

const FEED = { relation: { query: '' }, name: 'query', topic: 't', namesakes: [] };
const columns = Object.entries({ id: 'long', at: 'timestamp', code: 'text' }).map(
  ([name, type]) => ({ name, kind: { type }, isNullable: false }),
);
const [BY_ID, BY_TIME] = [{ incrementingColumn: 'ID' }, { timestampColumn: 'at' }];
const names = (some) => some.map(({ name }) => name).join();

test.each([
  [BY_ID, [['id']], 'id', ''],
  [BY_ID, [['id', 'code']], 'id', 'id,code'],
  [BY_TIME, [['code'], ['id']], 'at,id', ''],
  [BY_TIME, [['code']], 'at', 'code'],
  [BY_TIME, [['invisible']], 'at', 'id,at,code'],
  [BY_TIME, [['id', 'invisible']], 'at', 'id,at,code'],
  [{}, [['id']], 'id', ''],
])('%j with the keys %j orders by %j and digests %j', (mode, uniqueKeys, order, digest) => {
  const [{ orderBy, digested }] = orderingsOf(FEED, { columns, uniqueKeys }, mode);
  expect([names(orderBy), names(digested)]).toEqual([order, digest]);
});

test('a column of the wrong type is refused', () => {
  const table = { columns, uniqueKeys: [] };
  expect(() => orderingsOf(FEED, table, { incrementingColumn: 'code' })).toThrow(
    'Column "code" of the query does not hold whole numbers',
  );
});
