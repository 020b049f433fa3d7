import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ResponseReader } from './response-reader.ts';

function head(size, correlationId) {
  const bytes = Buffer.alloc(8);
  bytes.writeInt32BE(correlationId, bytes.writeInt32BE(size));
  return bytes;
}

/** Feeds the bytes as a socket would, in reads of at most these sizes in turn. */
function read(bytes, readSizes) {
  const responses = [];
  const reader = new ResponseReader({
    allocate: (size) => Buffer.alloc(size),
    onResponse: (payload, correlationId) => responses.push(`${correlationId}: ${payload}`),
  });
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const buffer = reader.nextBuffer();
    const length = bytes.copy(buffer, 0, at, at + readSizes[turn % readSizes.length]);
    reader.onRead(length, buffer);
    at += length;
  }
  return responses;
}

test('responses come out whole and in order, however the socket cuts them', () => {
  const sizes = fc.array(
    fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 200_000 })),
    { minLength: 1, maxLength: 6 },
  );
  const property = fc.property(sizes, sizes, (responseSizes, readSizes) => {
    const sent = responseSizes.map((size, index) => Buffer.alloc(size, `response ${index};`));
    const framed = sent.flatMap((payload, id) => [head(payload.length + 4, id), payload]);
    expect(read(Buffer.concat(framed), readSizes)).toEqual(
      sent.map((payload, id) => `${id}: ${payload}`),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([0, -1, 2 ** 31 - 1])('the size %s is refused', (size) => {
  expect(() => read(head(size, 1), [4])).toThrow('impossible size');
});
