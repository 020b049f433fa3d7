import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
} from './consumer-protocol.ts';
import { assignSticky } from './sticky-assignor.ts';

const member = (memberId, topics, owned = []) => ({ memberId, topics: new Map(topics), owned });
const names = (partitions) => partitions.map(({ topic, partition }) => `${topic}/${partition}`);

test('every partition has one owner, the load is even, and a newcomer moves only its share', () => {
  const counts = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(counts, fc.integer({ min: 1, max: 6 }), (partitionCounts, size) => {
      const topics = partitionCounts.map((count, index) => [`t${index}`, count]);
      const total = partitionCounts.reduce((a, b) => a + b);
      const before = assignSticky(Array.from({ length: size }, (_, i) => member(`m${i}`, topics)));
      const members = [...before].map(([id, owned]) => member(id, topics, owned));
      const after = assignSticky([...members, member('new', topics)]);

      const all = names([...after.values()].flat());
      expect([all.length, new Set(all).size]).toEqual([total, total]);
      const loads = [...after.values()].map(({ length }) => length);
      expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
      for (const [id, owned] of before) {
        expect(names(owned)).toEqual(expect.arrayContaining(names(after.get(id))));
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('a topic goes only to members that want it, and a partition claimed twice to one', () => {
  const owned = [{ topic: 'a', partition: 0 }];
  const result = assignSticky([
    member('x', [['a', 1]], owned),
    member(
      'y',
      [
        ['a', 1],
        ['b', 2],
      ],
      owned,
    ),
  ]);
  expect(names(result.get('x'))).toEqual(['a/0']);
  expect(names(result.get('y'))).toEqual(['b/0', 'b/1']);
});

test('subscriptions and assignments survive the wire, whatever the topics are called', () => {
  const owned = [{ topic: '__proto__', partition: 2 }];
  const sent = member(
    'm',
    [
      ['__proto__', 3],
      ['1', 1],
    ],
    owned,
  );
  expect(decodeSubscription('m', encodeSubscription(sent))).toEqual(sent);
  expect(decodeAssignment(encodeAssignment(owned))).toEqual(owned);
});
