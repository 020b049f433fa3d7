import { expect, test } from 'vitest';
import { RecordWriter } from './record-writer.ts';
import { encodeBatch, sealBatch } from './write-batch.ts';

test('it writes the bytes that the plain encoder does, at every length of a varint', () => {
  const writer = new RecordWriter('name', 'h');
  const sizes = [0, 1, 50, 63, 64, 8191, 8192, 2 ** 20, ...Array(70).fill(3)];
  const records = sizes.map((size, index) => ({
    key: index % 2 ? null : Buffer.alloc(size % 100, 'k'),
    value: Buffer.alloc(size, 'v'),
    headers: [{ key: 'name', value: 'h'.repeat(index + 1) }],
    timestamp: 7n,
  }));
  for (const batch of [records, records.slice(0, 3)]) {
    for (const { key, value, headers } of batch)
      writer.add(key, value, headers[0].value.slice(1), Infinity);
    expect(sealBatch(writer.finish(7)).equals(encodeBatch(batch))).toBe(true);
  }
});

test('only the first record of a batch may exceed the limit', () => {
  const writer = new RecordWriter('name', 'h');
  expect(writer.add(null, Buffer.alloc(500), '', 100)).toBe(true);
  expect(writer.add(null, null, '', 100)).toBe(false);
  expect(writer.finish(0).count).toBe(1);
});
