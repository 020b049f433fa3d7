import { BATCH_HEADER_BYTES } from './record-batch.ts';
import type { BatchBody } from './write-batch.ts';

const FIRST_CAPACITY = 16 * 1024;
/** A record's attributes, its timestamp delta of 0, and its count of headers take a byte each. */
const FIXED_BYTES = 3;
const NULL_LENGTH = -1;

/** Builds one batch after another in the same buffer. Each record has one header, in ASCII. */
export class RecordWriter {
  count = 0;
  /** The size of the batch so far, its header included. */
  size = BATCH_HEADER_BYTES;
  private readonly headerName: Buffer;
  private readonly headerStart: Buffer;
  private out = Buffer.alloc(0);

  /** `headerStart` is the part of the header's value that all records share. */
  constructor(headerName: string, headerStart: string) {
    this.headerStart = Buffer.from(headerStart);
    this.headerName = Buffer.from(headerName);
  }

  /** Adds a record, or returns false if a batch that is not empty would grow past `maxBytes`. */
  add(key: Buffer | null, value: Buffer | null, headerEnd: string, maxBytes: number): boolean {
    const headerBytes = this.headerStart.length + headerEnd.length;
    const length =
      FIXED_BYTES +
      varintBytes(this.count) +
      fieldBytes(key) +
      fieldBytes(value) +
      fieldBytes(this.headerName) +
      varintBytes(headerBytes) +
      headerBytes;
    const end = this.size + varintBytes(length) + length;
    if (end > maxBytes && this.count > 0) return false;
    if (end > this.out.length) this.grow(end, maxBytes);

    this.varint(length);
    this.varint(0); // The attributes.
    this.varint(0); // The timestamp delta.
    this.varint(this.count++);
    this.field(key);
    this.field(value);
    this.varint(1);
    this.field(this.headerName);
    this.varint(headerBytes);
    this.bytes(this.headerStart);
    this.ascii(headerEnd);
    return true;
  }

  /** Ends the batch. Its bytes are valid until the next record is added. */
  finish(timestampMs: number): BatchBody {
    const { count, size } = this;
    const timestamp = BigInt(timestampMs);
    [this.count, this.size] = [0, BATCH_HEADER_BYTES];
    const bytes = this.out.subarray(0, size);
    return { count, baseTimestamp: timestamp, maxTimestamp: timestamp, bytes };
  }

  private grow(needed: number, maxBytes: number): void {
    const doubled = Math.min(Math.max(2 * this.out.length, FIRST_CAPACITY), maxBytes);
    const larger = Buffer.allocUnsafe(Math.max(needed, doubled));
    this.out.copy(larger, 0, 0, this.size);
    this.out = larger;
  }

  private field(content: Buffer | null): void {
    this.varint(content?.length ?? NULL_LENGTH);
    if (content) this.bytes(content);
  }

  private bytes(content: Buffer): void {
    this.out.set(content, this.size);
    this.size += content.length;
  }

  /** For a short text, a loop beats the fixed cost of a native write. */
  private ascii(text: string): void {
    const { out, size } = this;
    for (let at = 0; at < text.length; at++) out[size + at] = text.charCodeAt(at);
    this.size += text.length;
  }

  private varint(value: number): void {
    let zigzag = (value << 1) ^ (value >> 31);
    for (; zigzag >>> 7; zigzag >>>= 7) this.out[this.size++] = (zigzag & 0x7f) | 0x80;
    this.out[this.size++] = zigzag;
  }
}

function fieldBytes(content: Buffer | null): number {
  return content === null ? 1 : varintBytes(content.length) + content.length;
}

/** Zig-zag encoding adds a bit to a number that is not negative, and a byte holds seven bits. */
function varintBytes(value: number): number {
  return Math.ceil((33 - Math.clz32(value)) / 7);
}
