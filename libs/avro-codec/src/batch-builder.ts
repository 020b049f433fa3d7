import { AvroWalker } from './avro-walker.ts';
import { encodeKafkaHeaders, SOURCE_OFFSET_NAME } from './headers.ts';
import type { Block, RecordFilter, TargetBatch } from './segment-types.ts';
import { grow } from './spare-buffers.ts';
import {
  copy,
  EMPTY,
  encodeBytes,
  MAX_LONG_BYTES,
  sizeBytes,
  writeBigLong,
  writeLong,
  writeSize,
} from './write.ts';

export interface BatchBuilderOptions {
  /** Of a whole batch, with its headroom. A larger record gets a batch of its own. */
  maxBytes: number;
  headroom: number;
}

const NAME_FIELD = Buffer.concat(encodeBytes(SOURCE_OFFSET_NAME));
const NULL_LENGTH = 1;

/** About how much longer a record is in Kafka than in Avro; only sizes the buffer. */
const GROWTH_BYTES = 32;

/** Holds a timestamp's delta, whose length must be known before the record is begun. */
const delta = Buffer.alloc(MAX_LONG_BYTES);

/** Turns Avro blocks into Kafka's records, bytes to bytes, in batches that span blocks. */
export class BatchBuilder {
  private readonly maxBytes: number;
  private readonly headroom: number;
  private full: TargetBatch[] = [];
  private out = EMPTY;
  private used = 0;
  private count = 0;
  private firstOffset = 0;
  private lastOffset = 0;
  private bigBase = 0n;
  /** NaN where the base timestamp is too wide for arithmetic on numbers. */
  private base = NaN;
  private maxDelta = 0;
  private maxBigDelta = 0n;

  constructor({ maxBytes, headroom }: BatchBuilderOptions) {
    this.maxBytes = maxBytes;
    this.headroom = headroom;
  }

  /** Returns the batches that became full. */
  append(block: Block, filter: RecordFilter): TargetBatch[] {
    const walker = new AvroWalker(block);
    while (walker.next()) {
      if (!walker.matches(filter)) continue;
      while (!this.add(walker)) this.full.push(this.flush()!);
    }
    if (this.count > 0 && this.used >= this.maxBytes) this.full.push(this.flush()!);
    return this.full.splice(0);
  }

  /** The batch in hand, if any. Afterwards it keeps no buffer. */
  flush(): TargetBatch | undefined {
    if (this.count === 0) return undefined;
    const maxDelta = this.maxDelta > this.maxBigDelta ? BigInt(this.maxDelta) : this.maxBigDelta;
    const batch = {
      count: this.count,
      baseTimestamp: this.bigBase,
      maxTimestamp: this.bigBase + maxDelta,
      firstSourceOffset: this.firstOffset,
      lastSourceOffset: this.lastOffset,
      bytes: this.out.subarray(0, this.used).fill(0, 0, this.headroom),
    };
    this.out = EMPTY;
    this.count = 0;
    return batch;
  }

  private begin(walker: AvroWalker): void {
    this.used = this.headroom;
    this.firstOffset = walker.offset;
    this.bigBase = walker.bigTimestamp();
    this.base = walker.narrow ? walker.timestamp : NaN;
    this.maxDelta = 0;
    this.maxBigDelta = 0n;
  }

  /** False if the record belongs in the next batch, which is never so for an empty one. */
  private add(walker: AvroWalker): boolean {
    if (this.count === 0) this.begin(walker);
    const { keyAt, keyEnd, valueAt, mapAt, offset } = walker;
    const { bytes } = walker.cursor;

    const narrowDelta = walker.narrow ? walker.timestamp - this.base : NaN;
    const bigDelta = Number.isNaN(narrowDelta) ? walker.bigTimestamp() - this.bigBase : undefined;
    if (bigDelta !== undefined && bigDelta !== BigInt.asIntN(64, bigDelta)) return false;
    const deltaBytes =
      bigDelta === undefined ? writeLong(delta, 0, narrowDelta) : writeBigLong(delta, 0, bigDelta);

    const { entriesAt, staleAt, staleEnd, entriesEnd } = walker;
    let headerCount = walker.headerCount + (staleAt === staleEnd ? 1 : 0);
    let headerBytes = entriesEnd - entriesAt - (staleEnd - staleAt);
    let odd: Buffer | undefined;
    if (!walker.plainHeaders) {
      const kept = walker.headers().filter(({ key }) => !key.equals(SOURCE_OFFSET_NAME));
      odd = encodeKafkaHeaders(kept);
      headerCount = kept.length + 1;
      headerBytes = odd.length;
    }

    const digits = countDigits(offset);
    const prefixBytes = 1 + deltaBytes + sizeBytes(this.count);
    const contentBytes = (keyEnd - keyAt || 1) + (mapAt - valueAt || 1);
    const listBytes = sizeBytes(headerCount) + headerBytes + NAME_FIELD.length + 1 + digits;
    const length = prefixBytes + contentBytes + listBytes;
    const end = this.used + sizeBytes(length) + length;
    if (end > this.maxBytes && this.count > 0) return false;
    if (end > this.out.length) this.makeRoom(end, walker);

    const { out } = this;
    let at = writeSize(out, this.used, length);
    out[at++] = 0; // The attributes.
    at = copy(out, at, delta, 0, deltaBytes);
    at = writeSize(out, at, this.count);
    if (keyAt === keyEnd) out[at++] = NULL_LENGTH;
    else at = copy(out, at, bytes, keyAt, keyEnd);
    if (valueAt === mapAt) out[at++] = NULL_LENGTH;
    if (odd) {
      at = writeSize(out, copy(out, at, bytes, valueAt, mapAt), headerCount);
      at += odd.copy(out, at);
    } else {
      if (entriesAt - mapAt === sizeBytes(headerCount)) {
        // The usual case: one copy takes the value and the headers, and the count is mended.
        const countAt = at + mapAt - valueAt;
        at = copy(out, at, bytes, valueAt, staleAt);
        writeSize(out, countAt, headerCount);
      } else {
        at = writeSize(out, copy(out, at, bytes, valueAt, mapAt), headerCount);
        at = copy(out, at, bytes, entriesAt, staleAt);
      }
      at = copy(out, at, bytes, staleEnd, entriesEnd);
    }
    at = copy(out, at, NAME_FIELD, 0, NAME_FIELD.length);
    writeDecimal(out, writeSize(out, at, digits), end, offset);

    if (narrowDelta > this.maxDelta) this.maxDelta = narrowDelta;
    if (bigDelta !== undefined && bigDelta > this.maxBigDelta) this.maxBigDelta = bigDelta;
    this.lastOffset = offset;
    this.used = end;
    this.count++;
    return true;
  }

  private makeRoom(end: number, { cursor, left }: AvroWalker): void {
    const expected = end + cursor.bytes.length - cursor.at + left * GROWTH_BYTES;
    // A batch that follows a full one is likely to fill too.
    const wanted = this.full.length > 0 ? this.maxBytes : Math.min(2 * expected, this.maxBytes);
    this.out = grow(this.out, this.used, Math.max(end, wanted));
  }
}

function countDigits(value: number): number {
  let digits = 1;
  for (let limit = 10; value >= limit; limit *= 10) digits++;
  return digits;
}

/** Fills `start` to `end` from the right, in integer arithmetic once the rest allows it. */
function writeDecimal(out: Buffer, start: number, end: number, value: number): void {
  while (value > 0x7fffffff) {
    const tens = Math.floor(value / 10);
    out[--end] = 0x30 + (value - tens * 10);
    value = tens;
  }
  for (let rest = value | 0; end > start; rest = (rest / 10) | 0) out[--end] = 0x30 + (rest % 10);
}
