import { BinaryReader } from '@bufbuild/protobuf/wire';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtoWriter } from './proto-writer.ts';

const integer = fc.oneof(fc.constant(-1), fc.nat(300), fc.maxSafeNat());
const text = fc.oneof(
  fc.string({ unit: 'grapheme', size: 'large' }),
  fc.string({ unit: 'binary', maxLength: 3 }),
  fc.string({ unit: 'binary-ascii', maxLength: 200, size: 'max' }),
);

test('a library reads what is written, however often the buffer has grown', () => {
  const property = fc.property(fc.array(fc.tuple(integer, text)), (messages) => {
    const writer = new ProtoWriter(0);
    for (const [number, words] of messages) {
      const start = writer.begin(1);
      writer.int64(2, number);
      writer.bytes(3, words);
      writer.bytes(15, Buffer.from(words));
      writer.end(start);
    }
    const outer = new BinaryReader(writer.finish());
    for (const [number, words] of messages) {
      expect(outer.tag()).toEqual([1, 2]);
      const inner = new BinaryReader(outer.bytes());
      expect([inner.tag(), inner.int64()]).toEqual([[2, 0], BigInt(number)]);
      expect([inner.tag(), inner.string()]).toEqual([[3, 2], words]);
      expect([inner.tag(), inner.string(), inner.pos]).toEqual([[15, 2], words, inner.len]);
    }
    expect(outer.pos).toBe(outer.len);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
