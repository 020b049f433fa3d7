import { expect, test } from 'vitest';
import {
  historyKey,
  parseHistoryKey,
  parseSegmentKey,
  parseTopicRecordKey,
  segmentKey,
  SNAPSHOTS,
  topicRecordKey,
} from './keys.ts';
import { intersectRanges, subtractRanges } from './ranges.ts';

test.each(['a', 'a-0', '...', '__proto__', 'x'.repeat(249)])(
  'the keys of topic %.12s parse back',
  (topic) => {
    for (const generation of [1, 2, 10]) {
      const where = { topic, generation, partition: 10 };
      expect(parseSegmentKey(`p/q/${segmentKey(where, 37)}`)).toEqual({
        ...where,
        prefix: 'p/q/',
        start: 37,
      });
      expect(parseTopicRecordKey(topicRecordKey(where))).toEqual({ topic, generation });
    }
  },
);

test("a segment has kafka-data-keep's name", () => {
  expect(segmentKey({ topic: 't', generation: 1, partition: 2 }, 37)).toBe(
    't/2/t-2-0000000000000000037.avro',
  );
});

test.each([
  't/0/',
  't/0/_SUCCESS',
  't/0/._t-0-1.avro',
  't/0/t-1-1.avro',
  't/0/u-0-1.avro',
  '../0/..-0-1.avro',
  't@1/0/t-0-1.avro',
  't/0/t-0-1.avro.tmp',
])('%s is a stray', (key) => {
  expect(parseSegmentKey(key)).toBeUndefined();
});

test('a snapshot is named by its time', () => {
  const time = Date.UTC(2026, 0, 2, 3, 4, 5, 6);
  expect(historyKey(SNAPSHOTS, time)).toBe('@groups.20260102T030405.006Z.avro');
  expect(parseHistoryKey(SNAPSHOTS, historyKey(SNAPSHOTS, time))).toBe(time);
  expect(parseHistoryKey(SNAPSHOTS, '@groups.latest.avro')).toBeUndefined();
});

test('ranges', () => {
  const others = [
    { start: 8, end: 20 },
    { start: 2, end: 4 },
    { start: 3, end: 5 },
  ];
  expect(subtractRanges({ start: 0, end: 10 }, others)).toEqual([
    { start: 0, end: 2 },
    { start: 5, end: 8 },
  ]);
  expect(intersectRanges({ start: 0, end: 10 }, others)).toEqual([
    { start: 2, end: 5 },
    { start: 8, end: 10 },
  ]);
});
