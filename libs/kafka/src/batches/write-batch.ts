import { crc32c } from '@node-rs/crc32';
import { compress } from './compress.ts';
import { AT, BATCH_HEADER_BYTES, COMPRESSIONS, type Compression } from './record-batch.ts';

export interface BatchBody {
  count: number;
  baseTimestamp: bigint;
  maxTimestamp: bigint;
  /** `BATCH_HEADER_BYTES` of headroom, then records with offset deltas from 0. */
  bytes: Buffer;
  /** The codec in which the records are already compressed, if any. */
  compression?: Compression;
}

export interface BatchProducer {
  id: bigint;
  epoch: number;
  sequence: number;
}

/** A producer's sequence starts again at 0 after the greatest 32-bit integer. */
export function sequenceAfter(sequence: number, count: number): number {
  return (sequence + count) % 2 ** 31;
}

type Field = Buffer | string | null;

export interface NewRecord {
  key: Field;
  value: Field;
  headers?: readonly { key: Buffer | string; value: Field }[];
  /** The timestamp defaults to now. */
  timestamp?: bigint;
}

const NO_PRODUCER: BatchProducer = { id: -1n, epoch: -1, sequence: -1 };

/** Writes a batch's header and CRC in place. A batch may be sealed again with another sequence. */
export function sealBatch(body: BatchBody, producer: BatchProducer = NO_PRODUCER): Buffer {
  const { bytes } = body;
  bytes.writeBigInt64BE(0n, 0);
  bytes.writeInt32BE(-1, AT.leaderEpoch);
  bytes.writeInt8(2, AT.magic);
  bytes.writeInt32BE(body.count - 1, AT.lastOffsetDelta);
  bytes.writeBigInt64BE(body.baseTimestamp, AT.baseTimestamp);
  bytes.writeBigInt64BE(body.maxTimestamp, AT.maxTimestamp);
  bytes.writeBigInt64BE(producer.id, AT.producerId);
  bytes.writeInt16BE(producer.epoch, AT.producerEpoch);
  bytes.writeInt32BE(producer.sequence, AT.baseSequence);
  bytes.writeInt32BE(body.count, AT.count);
  return finish(bytes, COMPRESSIONS.indexOf(body.compression ?? 'none'));
}

/** Compresses a body's records, ready for sealing. `none` returns the body itself. */
export async function compressBody(body: BatchBody, compression: Compression): Promise<BatchBody> {
  if (compression === 'none') return body;
  const payload = await compress(compression, body.bytes.subarray(BATCH_HEADER_BYTES));
  const bytes = Buffer.concat([Buffer.alloc(BATCH_HEADER_BYTES), payload]);
  return { ...body, bytes, compression };
}

/** Makes a gzip copy of a sealed batch. */
export async function compressBatch(sealed: Buffer): Promise<Buffer> {
  // Copy the header first, because the batch may be sealed again during the compression.
  const header = Buffer.from(sealed.subarray(0, BATCH_HEADER_BYTES));
  const payload = await compress('gzip', sealed.subarray(BATCH_HEADER_BYTES));
  return finish(Buffer.concat([header, payload]), COMPRESSIONS.indexOf('gzip'));
}

function finish(bytes: Buffer, attributes: number): Buffer {
  bytes.writeInt32BE(bytes.length - AT.leaderEpoch, AT.length);
  bytes.writeInt16BE(attributes, AT.attributes);
  bytes.writeUInt32BE(crc32c(bytes.subarray(AT.attributes)), AT.crc);
  return bytes;
}

/** Builds a sealed batch of a few small records, with no producer id. */
export function encodeBatch(records: readonly NewRecord[]): Buffer {
  const now = BigInt(Date.now());
  const baseTimestamp = records[0]?.timestamp ?? now;
  let maxTimestamp = baseTimestamp;
  const parts: Buffer[] = [Buffer.alloc(BATCH_HEADER_BYTES)];
  for (const [index, { key, value, headers = [], timestamp = now }] of records.entries()) {
    if (timestamp > maxTimestamp) maxTimestamp = timestamp;
    const body = Buffer.concat([
      Buffer.of(0),
      varint(BigInt.asIntN(64, timestamp - baseTimestamp)),
      varint(index),
      ...field(key),
      ...field(value),
      varint(headers.length),
      ...headers.flatMap((header) => [...field(header.key), ...field(header.value)]),
    ]);
    parts.push(...field(body));
  }
  const bytes = Buffer.concat(parts);
  return sealBatch({ count: records.length, baseTimestamp, maxTimestamp, bytes });
}

function field(content: Field): Buffer[] {
  if (content === null) return [varint(-1)];
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return [varint(bytes.length), bytes];
}

function varint(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; rest > 0x7fn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}
