/** JSON that keeps every digit of a 64-bit integer, in both directions. */

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
const LONG_NUMBER = /\d{16}/;

type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

const reviveLongs: Reviver = (_, value, { source = '' } = {}) =>
  typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(source)
    ? BigInt(source)
    : value;

export function parseJson(text: string): unknown {
  // A reviver is several times slower, so it is used only where it can matter.
  return LONG_NUMBER.test(text) ? JSON.parse(text, reviveLongs) : JSON.parse(text);
}

/** A value that is JSON already, on one line. It is smaller than its objects, and quicker. */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Bytes become base64. */
export function toJson(value: unknown): string {
  if (value instanceof JsonText) return value.text;
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object') return JSON.stringify(value);
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    if (typeof converted === 'bigint') return rawJSON(String(converted));
    const original = this[key];
    return Buffer.isBuffer(original) ? original.toString('base64') : converted;
  });
}
