import { expect, test } from 'vitest';
import { DeleteMarks } from './delete-marks.ts';
import { answerOf } from './faults.ts';
import { LaterRecords } from './later-records.ts';
import { additionsTo } from './mappings.ts';
import { SeenKeys } from './seen-keys.ts';
import { baseAbove, objectionTo, refusal } from './stamp.ts';

const record = (fields) => ({
  kind: 'record',
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const INT = { kind: 'int' };
const STAMP = { topic: 't', topicId: 'A', versionBase: '0', versionBy: 'offset' };

test('a mapping gains only the fields that it lacks and would take', () => {
  const type = record({ a: INT, _id: INT, list: { kind: 'array', items: record({ b: INT }) } });
  const b = { b: { type: 'integer' } };
  expect(additionsTo({}, type)).toEqual({
    properties: { a: { type: 'integer' }, list: { type: 'object', properties: b } },
  });
  const list = { type: 'nested', dynamic: 'true' };
  expect(additionsTo({ dynamic: 'strict', properties: { list } }, type)).toEqual({
    properties: { list: { ...list, properties: b } },
  });
  for (const existing of [
    { dynamic: 'false', properties: { list: {} } },
    { dynamic_templates: [{}] },
    { properties: { a: { type: 'keyword' }, list: { enabled: false } } },
    { properties: { a: { type: 'keyword' }, list: { type: 'flattened' } } },
  ])
    expect(additionsTo(existing, type)).toBeUndefined();
});

test("an item's failure is sorted by whose fault it is, and quotes no record", () => {
  const answer = (status, type, reason = 'private') =>
    answerOf({ status, error: { type, reason } }, 'the index t');
  const reason = "[1:6] failed to parse field [n] of type [long] in document with id 'private'";
  expect(answer(400, 'document_parsing_exception', reason)).toEqual({
    kind: 'refused',
    cause:
      'the index t refuses the document, as the field n is mapped as long (HTTP 400, document_parsing_exception)',
  });
  expect(answer(429, 'cluster_block_exception').kind).toBe('again');
  expect(answer(503, 'unavailable_shards_exception').kind).toBe('again');
  expect(() => answer(403, 'security_exception')).toThrow('access is denied');
  expect(() => answer(400, 'illegal_argument_exception', 'pipeline with id [p] does not')).toThrow(
    'its ingest pipeline does not exist',
  );
});

test('an unknown topic id is another source than a known one', () => {
  const objection = (stamped, topicId) =>
    objectionTo({ ...STAMP, topicId: stamped }, { source: { topic: 't', topicId } })?.why;
  expect([objection('A', 'A'), objection('', '')]).toEqual([undefined, undefined]);
  expect(objection('', 'A')).toContain("topic id unknown, and this one's id is A");
  expect(objection('A', '')).toContain("topic id A, and this one's id is unknown");
});

test('a suggested base is above the highest version, or there is none', () => {
  for (let highest = 1n; highest < 8n * 10n ** 18n; highest = highest * 3n + 1n)
    expect(baseAbove(highest) - highest).toBeGreaterThan(100_000_000n);
  expect(refusal('index t', undefined, 2n ** 63n - 1n, 1n).nextStep).toContain('No base');
});

test('delete marks cover every tombstone, and seldom move', () => {
  const marks = new DeleteMarks();
  let moves = 0;
  for (let offset = 0; offset < 10_000; offset++) {
    const batch = { where: { partition: 2, end: offset + 1 }, items: [{ offset, key: 'k' }] };
    if (marks.cover(batch)) moves++;
    const below = marks.addTo(STAMP).deletesBelow[2];
    expect(offset < 8 ? below === offset + 1 : below > offset).toBe(true);
  }
  expect(moves).toBeLessThan(20);
});

test('a key is reported only if two partitions disagree on its order', () => {
  const seen = new SeenKeys();
  const note = (id, partition, offset, timestamp, scope = 1) =>
    seen.note(scope, partition, { id, offset, timestamp });
  const others = Array.from({ length: 200_000 }, (_, n) => note(`key-${n}`, n % 7, n, -n));
  expect(new Set(others)).toEqual(new Set([undefined]));
  expect([note('a', 0, 10, 100), note('a', 0, 11, 50), note('a', 1, 12, 200)]).toEqual(Array(3));
  expect(note('a', 0, 3, 300, 2)).toBeUndefined();
  expect([note('a', 0, 3, 300), note('a', 2, 20, 150)]).toEqual([1, 1]);
});

test('looking ahead reads each part of the log once', async () => {
  const ranges = [];
  const later = new LaterRecords({
    async *read(_, range) {
      ranges.push(range);
      for (let offset = range.start; offset < range.end; offset++)
        if (offset !== 70_001) yield [{ offset, key: Buffer.from(`key-${offset}`) }];
    },
  });
  const compare = (offset, name = offset) =>
    later.compare({ end: 80_000 }, { key: Buffer.from(`key-${name}`), offset, from: 60_000 });
  for (const offset of [70_000, 60_001, 79_999, 65_535, 65_536])
    expect(await compare(offset)).toBe('same-key');
  expect(await compare(70_001)).toBe('no-record');
  expect(ranges).toEqual([
    { start: 65_536, end: 80_000 },
    { start: 60_000, end: 65_536 },
  ]);
  expect(await compare(70_000, 5)).toBe('other-key');
});

test('the refusal of a decrypted document does not name the key of a map', () => {
  const reason = 'failed to parse field [tags.private] of type [long]';
  expect(answerOf({ status: 400, error: { reason } }, 'the index t', true).cause).toBe(
    'the index t refuses the document, as the field tags.… is mapped as long (HTTP 400)',
  );
});
