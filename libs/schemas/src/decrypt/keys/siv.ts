/** Opens AES-SIV (RFC 5297), which Node's crypto lacks, with one empty string of associated data. */
import { createCipheriv, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';

export const BLOCK_BYTES = 16;
const ZERO_BLOCK = Buffer.alloc(BLOCK_BYTES);

/** The first half of the key authenticates, and the second encrypts. */
export function sivCipher(key: Buffer): (sealed: Buffer) => Buffer | undefined {
  const mac = cmacWith(createSecretKey(key.subarray(0, 32)));
  const counterKey = createSecretKey(key.subarray(32));
  const chained = xorAtEnd(doubled(mac(ZERO_BLOCK)), mac(Buffer.alloc(0)));
  const chainedForShort = doubled(chained);
  return (sealed) => {
    const vector = sealed.subarray(0, BLOCK_BYTES);
    const counter = Buffer.from(vector);
    for (const at of [8, 12]) counter[at] = (counter[at] as number) & 0x7f;
    const stream = createCipheriv('aes-256-ctr', counterKey, counter);
    const plain = stream.update(sealed.subarray(BLOCK_BYTES));
    const last =
      plain.length >= BLOCK_BYTES
        ? xorAtEnd(plain, chained)
        : xorAtEnd(padded(plain), chainedForShort);
    return timingSafeEqual(mac(last), vector) ? plain : undefined;
  };
}

/** AES-CMAC (RFC 4493) is the last block of CBC, after the message's own last block is masked. */
function cmacWith(key: KeyObject): (message: Buffer) => Buffer {
  const lastBlockOf = (blocks: Buffer): Buffer =>
    createCipheriv('aes-256-cbc', key, ZERO_BLOCK).update(blocks).subarray(-BLOCK_BYTES);
  const wholeMask = doubled(lastBlockOf(ZERO_BLOCK));
  const paddedMask = doubled(wholeMask);
  return (message) =>
    message.length > 0 && message.length % BLOCK_BYTES === 0
      ? lastBlockOf(xorAtEnd(message, wholeMask))
      : lastBlockOf(xorAtEnd(padded(message), paddedMask));
}

/** Multiplies a block by two in GF(2^128), with no branch on its secret bits. */
function doubled(block: Buffer): Buffer {
  const shifted = block.map((byte, at) => (byte << 1) | ((block[at + 1] ?? 0) >> 7));
  const carry = Buffer.of(0x87 & -((block[0] as number) >> 7));
  return xorAtEnd(shifted, carry);
}

function padded(bytes: Buffer): Buffer {
  const length = bytes.length - (bytes.length % BLOCK_BYTES) + BLOCK_BYTES;
  return Buffer.concat([bytes, Buffer.of(0x80)], length);
}

function xorAtEnd(bytes: Uint8Array, mask: Buffer): Buffer {
  const result = Buffer.from(bytes);
  const start = result.length - mask.length;
  mask.forEach((byte, at) => (result[start + at] = (result[start + at] as number) ^ byte));
  return result;
}
