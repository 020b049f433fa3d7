import { BLOCK_BYTES } from './limits.ts';

/** With slack, so that the batch which passes `BLOCK_BYTES` leaves no sliver of a block behind. */
export const FULL_BYTES = BLOCK_BYTES * 1.25;
const SPARES_KEPT = 16;

// Each 64 MB of new buffers costs a full garbage collection, so those of full size are used again.
const spares: Buffer[] = [];

/** A larger buffer that starts with the same `used` bytes, and pins no shared pool. */
export function grow(bytes: Buffer, used: number, capacity: number): Buffer {
  const isFull = capacity > FULL_BYTES / 2 && capacity <= FULL_BYTES;
  const larger = isFull
    ? (spares.pop() ?? Buffer.allocUnsafeSlow(FULL_BYTES))
    : Buffer.allocUnsafeSlow(capacity);
  bytes.copy(larger, 0, 0, used);
  return larger;
}

/** Takes back a builder's block or batch. Nothing may read it afterwards. */
export function recycle({ buffer }: Buffer): void {
  if (buffer.byteLength === FULL_BYTES && spares.length < SPARES_KEPT)
    spares.push(Buffer.from(buffer));
}
