import { expect, test } from 'vitest';
import { compareCells } from './cells.ts';
import { fingerprint, rowDigest } from './digest.ts';
import { noteShape } from './import-log.ts';
import { parse, parsePosition, positionEnd, positionStart } from './position.ts';
import { Ties } from './ties.ts';

test('the header, its fingerprints and its digests stay as topics have stored them', () => {
  const stamp = {
    ...{ pass: 2, source: 's', mode: 'm', identity: 'i', routing: 'r' },
    ...{ partitionCount: 3, earlierCounts: [[1, ['5']]] },
  };
  const position = {
    rows: 9,
    cells: ['2024-01-01 00:00:00+00', '7'],
    tie: { digest: 4, number: 2 },
  };
  const text = '[[1,2,"s.m.i.r",3,[[1,["5"]]]],9,["2024-01-01 00:00:00+00","7"],4,2]';
  expect(positionStart(stamp) + positionEnd(position)).toBe(text);
  expect(parsePosition(text)).toEqual({ stamp, ...position });
  expect(fingerprint(undefined, 'id')).toBe('w6IC-pr');
  expect(rowDigest(['12', null, 'é'], [0, 1, 2])).toBe(7732151604978191);
  expect(() => parsePosition(text.replace('[[1,', '[[2,'))).toThrow('cannot be read');
});

test('a note of version 1 opens whole', () => {
  const stored = `{"version":1,"stamp":"[1,1,\\"s.m.i.r\\",1,[]]","floor":["7"],"ties":1,"isFinished":true,
    "tails":[{"end":7,"epoch":0,"sequence":7,"position":"[]"}],
    "witness":{"id":"1","samples":[{"upTo":"1"},{"upTo":"7","row":{"id":"7","cells":{"a":"b"}}}],"storageId":"9"}}`;
  expect(parse(noteShape, stored)).toEqual(JSON.parse(stored));
});

test.each([
  [['-10', '-9', '0', '9', '10', '9007199254740992', '9007199254740993']],
  [['2024-01-01 00:00:00', '2024-01-01 00:00:00.05', '2024-01-01 00:00:00.5']],
  [
    [
      '-infinity',
      '0044-03-15 00:00:00+00 BC',
      '0001-01-01 00:00:00+00 BC',
      '0001-01-01 00:00:00+00',
    ],
  ],
  [['2024-01-01 00:00:00+00', '2024-01-01 00:00:00.000001+00', '2024-01-01 00:00:01+00']],
])('cells sort as the database sorts them: %j', (sorted) => {
  expect(sorted.toReversed().sort((a, b) => compareCells([a], [b]))).toEqual(sorted);
});

test('digests tell apart rows that differ only in where their text lies, and spread over partitions', () => {
  const rows = [
    ['ab', ''],
    ['a', 'b'],
    ['', 'ab'],
    ['ab', null],
    [null, 'ab'],
  ];
  expect(new Set(rows.map((row) => rowDigest(row, [0, 1]))).size).toBe(rows.length);
  const digests = Array.from({ length: 200_000 }, (_, id) => rowDigest([`${id}`], [0]));
  expect(new Set(digests).size).toBe(digests.length);
  for (const share of Map.groupBy(digests, (digest) => digest % 8).values())
    expect(share.length).toBeGreaterThan(24_000);
});

test('equal rows are matched one by one', () => {
  const ties = new Ties(Float64Array.of(5, 3, 5));
  const taken = [5, 4, 5, 5, 3, 3, 6].map((digest) => ties.take(digest));
  expect(taken).toEqual([true, false, true, false, true, false, false]);
});
