const [VARINT, DELIMITED] = [0, 2];
/** A message's length is known only at its end, so it gets the most bytes that it can need. */
const LENGTH_BYTES = 5;
const MAX_HEAD_BYTES = 11;
const SHORT_TEXT = 40;

/**
 * Writes Protobuf straight into one buffer. A library would first need an object and a Buffer for
 * each cell, which nearly doubles an export's memory. Field numbers must be below 16.
 */
export class ProtoWriter {
  private buffer: Buffer;
  private at = 0;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  /** Takes a safe integer that is not negative, or -1. */
  int64(field: number, value: number): void {
    this.head(field, VARINT, 0);
    if (value >= 0) return this.varint(value);
    this.at += this.buffer.write('ffffffffffffffffff01', this.at, 'hex');
  }

  /** Text is written as UTF-8. */
  bytes(field: number, value: string | Buffer): void {
    if (typeof value === 'string' && this.shortAscii(field, value)) return;
    const length = Buffer.byteLength(value);
    this.head(field, DELIMITED, length);
    this.varint(length);
    if (typeof value === 'string') this.buffer.write(value, this.at, length);
    else this.buffer.set(value, this.at);
    this.at += length;
  }

  /** Starts a nested message, and returns what `end` takes. */
  begin(field: number): number {
    this.head(field, DELIMITED, 0);
    return (this.at += LENGTH_BYTES);
  }

  end(start: number): void {
    let length = this.at - start;
    for (let at = start - LENGTH_BYTES; at < start; at++, length >>>= 7)
      this.buffer[at] = (length & 0x7f) | (at < start - 1 ? 0x80 : 0);
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.at);
  }

  /** Most names and cells are short ASCII, which a loop copies faster than a call into Node does. */
  private shortAscii(field: number, text: string): boolean {
    if (text.length > SHORT_TEXT) return false;
    const start = this.at;
    this.head(field, DELIMITED, text.length);
    const { buffer } = this;
    let [at, bits] = [this.at, 0];
    buffer[at++] = text.length;
    for (let index = 0; index < text.length; index++) bits |= buffer[at++] = text.charCodeAt(index);
    this.at = bits < 0x80 ? at : start;
    return bits < 0x80;
  }

  private head(field: number, wireType: number, bodyBytes: number): void {
    const needed = this.at + MAX_HEAD_BYTES + bodyBytes;
    if (needed > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.ceil(needed * 1.5));
      this.buffer.copy(larger, 0, 0, this.at);
      this.buffer = larger;
    }
    this.buffer[this.at++] = (field << 3) | wireType;
  }

  private varint(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 128))
      this.buffer[this.at++] = (rest & 0x7f) | 0x80;
    this.buffer[this.at++] = rest;
  }
}
