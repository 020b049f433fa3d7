import { damaged } from './damaged.ts';

/** Reads the zig-zag varints that Kafka and Avro share, and never passes the end unnoticed. */
export class Cursor {
  readonly bytes: Buffer;
  at = 0;
  private readonly subject: string;

  /** `subject` begins each error message. */
  constructor(bytes: Buffer, subject: string) {
    this.bytes = bytes;
    this.subject = subject;
  }

  fail(problem: string): never {
    throw damaged(`${this.subject} ${problem}`);
  }

  /** Exact for safe integers and close beyond them, where `bigLong` is needed. */
  long(): number {
    const first = this.bytes[this.at++]!;
    return first < 0x80 ? (first >> 1) ^ -(first & 1) : this.restOfLong(first);
  }

  private restOfLong(first: number): number {
    const { bytes } = this;
    let { at } = this;
    let magnitude = (first & 0x7f) >> 1;
    for (let scale = 64; ; scale *= 128) {
      if (at >= bytes.length) this.fail('is cut short');
      const byte = bytes[at++]!;
      if (scale === 2 ** 62 && byte > 1) this.fail('holds a number of more than 64 bits');
      magnitude += (byte & 0x7f) * scale;
      if (byte < 0x80) break;
    }
    this.at = at;
    return first & 1 ? -magnitude - 1 : magnitude;
  }

  /** The exact value of a long that `long` has already read at `at`. */
  bigLong(at: number): bigint {
    let zigzag = 0n;
    for (let shift = 0n; ; shift += 7n) {
      const byte = this.bytes[at++]!;
      zigzag |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return (zigzag >> 1n) ^ -(zigzag & 1n);
    }
  }

  /** A boolean, or which branch of `["null", …]` follows: `yes` is the byte that says so. */
  flag(yes: 1 | 2): boolean {
    const byte = this.bytes[this.at++];
    if (byte !== 0 && byte !== yes) this.fail('is malformed or cut short');
    return byte === yes;
  }

  skip(length: number): void {
    if (length < 0 || length > this.bytes.length - this.at) this.fail('is malformed or cut short');
    // A length that fits is a small integer, and saying so keeps `at` one.
    this.at += length | 0;
  }

  /** Passes a length and that many bytes, and returns the length. */
  skipBytes(): number {
    const length = this.long();
    this.skip(length);
    return length | 0;
  }

  take(length: number): Buffer {
    this.skip(length);
    return this.bytes.subarray(this.at - length, this.at);
  }

  takeBytes(): Buffer {
    return this.take(this.long());
  }

  /** How many items the next run of an Avro array or map has; 0 ends it. */
  run(): number {
    const count = this.long();
    if (count >= 0) return count;
    this.long(); // A negative count is followed by the run's size in bytes.
    return -count;
  }

  /** An Avro array or map. Each item takes a byte or more, so a false count fails quickly. */
  items<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.run(); left > 0; left = left - 1 || this.run()) items.push(read());
    return items;
  }

  expectEnd(): void {
    if (this.at !== this.bytes.length) this.fail('holds more bytes than its records account for');
  }
}
