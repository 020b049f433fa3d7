/** What the walks of the three formats share. A walk changes encrypted fields and copies the rest. */
import { Cursor } from '../../decode/cursor.ts';
import type { TaggedField } from '../tags.ts';
import type { Undo } from '../undo.ts';

/** Gives undefined for a field that no rule covers. */
export type UndoFor = (field: TaggedField) => Undo | undefined;

/** Gives a payload with its fields in plaintext. Throws RangeError if it does not fit the schema. */
export type Walk = (payload: Buffer) => Buffer;

/** A cursor that can replace what it has just read. */
export class Editor extends Cursor {
  private readonly original: Buffer;
  private readonly parts: Buffer[] = [];
  private copiedTo = 0;

  constructor(original: Buffer) {
    super(original);
    this.original = original;
  }

  get position(): number {
    return this.original.length - this.left;
  }

  /** Replaces the bytes from `start` up to the cursor. */
  replaceFrom(start: number, ...replacement: Buffer[]): void {
    this.parts.push(this.original.subarray(this.copiedTo, start), ...replacement);
    this.copiedTo = this.position;
  }

  result(): Buffer {
    if (this.parts.length === 0) return this.original;
    return Buffer.concat([...this.parts, this.original.subarray(this.copiedTo)]);
  }
}

export function varint(value: number): Buffer {
  const bytes: number[] = [];
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  return Buffer.of(...bytes, value);
}
