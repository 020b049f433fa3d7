import { crc32c } from '@node-rs/crc32';
import { TopickeepError } from '@topickeep/runtime';

export const BATCH_HEADER_BYTES = 61;

/** The most that one batch may hold, as fetched and once decompressed. */
export const MAX_BATCH_BYTES = 512 * 1024 * 1024;

/** Where the fields of a batch's header lie. */
export const AT = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
} as const;

/** In the order of their codes in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** A batch in message format 2, of which only the header has been read. */
export interface RecordBatch {
  baseOffset: number;
  /** Stays as it was when compaction removes the last records. */
  lastOffset: number;
  leaderEpoch: number;
  producerId: bigint;
  producerEpoch: number;
  baseSequence: number;
  baseTimestamp: bigint;
  maxTimestamp: bigint;
  logAppendTime: boolean;
  transactional: boolean;
  control: boolean;
  compression: Compression;
  count: number;
  /** The whole batch, as a view of the record set. */
  bytes: Buffer;
}

export function damagedBatch(offset: number, problem: string, cause?: unknown): TopickeepError {
  return new TopickeepError('damaged', `The record batch at offset ${offset} ${problem}`, {
    nextStep: "Check the partition's log on its leader with kafka-dump-log.",
    cause,
  });
}

/**
 * The whole batches of a fetched record set. A bad batch ends the list and is thrown only when it
 * comes first, so the caller keeps all that precedes it and meets the error on its next fetch.
 */
export function splitBatches(recordSet: Buffer): RecordBatch[] {
  const view = new DataView(recordSet.buffer, recordSet.byteOffset, recordSet.length);
  const batches: RecordBatch[] = [];
  try {
    for (let start = 0; start + AT.magic < recordSet.length;) {
      const batch = readBatch(recordSet, view, start);
      if (!batch) break;
      batches.push(batch);
      start += batch.bytes.length;
    }
  } catch (error) {
    if (batches.length === 0) throw error;
  }
  return batches;
}

/** Undefined where the broker cut the batch at the fetch's size limit. */
function readBatch(recordSet: Buffer, view: DataView, start: number): RecordBatch | undefined {
  const baseOffset = view.getInt32(start) * 2 ** 32 + view.getUint32(start + 4);
  const size = AT.leaderEpoch + view.getInt32(start + AT.length);
  checkFormat(view.getUint8(start + AT.magic), baseOffset);
  if (size < BATCH_HEADER_BYTES || size > MAX_BATCH_BYTES) {
    throw damagedBatch(baseOffset, `has an impossible length of ${size} bytes`);
  }
  if (start + size > recordSet.length) return undefined;

  const attributes = view.getInt16(start + AT.attributes);
  const compression = COMPRESSIONS[attributes & 7];
  const lastOffset = baseOffset + view.getInt32(start + AT.lastOffsetDelta);
  const count = view.getInt32(start + AT.count);
  if (!compression) throw damagedBatch(baseOffset, `has the unknown codec ${attributes & 7}`);
  if (baseOffset < 0 || lastOffset < baseOffset || !Number.isSafeInteger(lastOffset + 1)) {
    throw damagedBatch(baseOffset, 'has offsets that are negative or beyond 2^53');
  }
  if (count < 0 || count > lastOffset - baseOffset + 1) {
    throw damagedBatch(baseOffset, `has an impossible count of ${count} records`);
  }
  return {
    baseOffset,
    lastOffset,
    leaderEpoch: view.getInt32(start + AT.leaderEpoch),
    producerId: view.getBigInt64(start + AT.producerId),
    producerEpoch: view.getInt16(start + AT.producerEpoch),
    baseSequence: view.getInt32(start + AT.baseSequence),
    baseTimestamp: view.getBigInt64(start + AT.baseTimestamp),
    maxTimestamp: view.getBigInt64(start + AT.maxTimestamp),
    logAppendTime: (attributes & 0x08) !== 0,
    transactional: (attributes & 0x10) !== 0,
    control: (attributes & 0x20) !== 0,
    compression,
    count,
    bytes: recordSet.subarray(start, start + size),
  };
}

function checkFormat(magic: number, offset: number): void {
  if (magic === 2) return;
  if (magic > 2) throw damagedBatch(offset, `has the unknown message format v${magic}`);
  throw new TopickeepError(
    'failed',
    `The records at offset ${offset} are in message format v${magic}, from before Kafka 0.11`,
    { nextStep: 'Copy them to a new topic, which rewrites them, or leave this topic out.' },
  );
}

export function batchCrc(bytes: Buffer): number {
  return crc32c(bytes.subarray(AT.attributes));
}

export function checkBatch({ bytes, baseOffset }: RecordBatch): void {
  if (batchCrc(bytes) !== bytes.readUInt32BE(AT.crc)) {
    throw damagedBatch(baseOffset, 'fails its CRC check');
  }
}
