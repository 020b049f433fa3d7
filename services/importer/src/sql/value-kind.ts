/**
 * The types of all dialects, reduced to what decides a value's form in JSON and in Avro. Every
 * dialect spells a kind's cells alike:
 *
 * - boolean: `t` or `f`
 * - binary: `\x` and hexadecimal digits
 * - date and time: `2026-01-31` and `23:59:59.123456`, with as many digits of a second as there are
 * - local-timestamp: the two with a space between. A timestamp is in UTC, and adds `+00`.
 * - array: PostgreSQL's `{1,NULL,"a b"}`
 *
 * A cell may also be what its kind has no room for, such as `NaN`, `infinity` or `0000-00-00`.
 */
export type ValueKind =
  | { type: 'boolean' | 'int' | 'long' | 'unsigned-long' | 'float' | 'double' }
  | { type: 'decimal'; precision?: number; scale?: number }
  | { type: 'text' | 'uuid' | 'json' | 'binary' }
  | { type: 'date' | 'time' | 'local-timestamp' | 'timestamp' }
  | { type: 'array'; items: ValueKind };

export function binaryCell(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`;
}

export function bytesOf(cell: string): Buffer {
  return Buffer.from(cell.slice(2), 'hex');
}
