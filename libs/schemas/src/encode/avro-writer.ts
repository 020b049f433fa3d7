import type { JsonText } from '../decode/exact-json.ts';
import type { ValueType } from '../decode/value-types.ts';

const FIRST_BYTES = 4096;
/** Longs up to this size are written without the cost of BigInt arithmetic. */
const SMALL_LONG = 2n ** 50n;

/** Writes Avro's binary encoding into a buffer that grows. */
export class AvroWriter {
  length = 0;
  private buffer = Buffer.allocUnsafe(FIRST_BYTES);

  /** Gives what has been written, and starts anew. The next write may overwrite those bytes. */
  take(): Buffer {
    const written = this.buffer.subarray(0, this.length);
    this.length = 0;
    return written;
  }

  /** Writes the union of null and `type`. */
  optional(type: ValueType, cell: unknown): void {
    const isNull = cell === null || cell === undefined;
    this.count(isNull ? 0 : 1);
    if (!isNull) this.cell(type, cell);
  }

  count(value: number): void {
    this.reserve(10);
    let coded = value < 0 ? -2 * value - 1 : 2 * value;
    for (; coded >= 0x80; coded = Math.floor(coded / 128))
      this.buffer[this.length++] = (coded % 128) | 0x80;
    this.buffer[this.length++] = coded;
  }

  text(text: string): void {
    const length = Buffer.byteLength(text);
    this.count(length);
    this.length += this.reserve(length).write(text, this.length);
  }

  bytes(bytes: Buffer): void {
    this.count(bytes.length);
    this.fixed(bytes);
  }

  fixed(bytes: Buffer): void {
    this.length += bytes.copy(this.reserve(bytes.length), this.length);
  }

  cell(type: ValueType, cell: unknown): void {
    switch (type.kind) {
      case 'record':
        for (const { name, type: inner } of type.fields)
          this.optional(inner, (cell as Record<string, unknown>)[name]);
        return;
      case 'array':
        return this.block(cell as unknown[], (item) => this.optional(type.items, item));
      case 'map':
        return this.block([...(cell as Map<string, unknown>)], ([key, value]) => {
          this.text(key);
          this.optional(type.values, value);
        });
      case 'string':
      case 'uuid':
        return this.text(cell as string);
      case 'json':
        return this.text((cell as JsonText).text);
      case 'bytes':
        return this.bytes(cell as Buffer);
      case 'decimal':
        return this.bytes(twosComplement(cell as bigint));
      case 'boolean':
        // The byte 1 is also the coding of -1.
        return this.count(cell ? -1 : 0);
      case 'float':
        return void (this.length = this.reserve(4).writeFloatLE(cell as number, this.length));
      case 'double':
        return void (this.length = this.reserve(8).writeDoubleLE(cell as number, this.length));
      default:
        return typeof cell === 'bigint' ? this.long(cell) : this.count(cell as number);
    }
  }

  private block<Item>(items: Item[], write: (item: Item) => void): void {
    if (items.length > 0) this.count(items.length);
    for (const item of items) write(item);
    this.count(0);
  }

  private long(value: bigint): void {
    if (value < SMALL_LONG && value > -SMALL_LONG) return this.count(Number(value));
    this.reserve(10);
    let coded = (value << 1n) ^ (value >> 63n);
    for (; coded >= 0x80n; coded >>= 7n) this.buffer[this.length++] = Number(coded & 0x7fn) | 0x80;
    this.buffer[this.length++] = Number(coded);
  }

  private reserve(more: number): Buffer {
    if (this.length + more > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * (this.length + more));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    return this.buffer;
  }
}

function twosComplement(value: bigint): Buffer {
  const length = Math.floor((value < 0n ? ~value : value).toString(2).length / 8) + 1;
  const hex = BigInt.asUintN(length * 8, value).toString(16);
  return Buffer.from(hex.padStart(length * 2, '0'), 'hex');
}
