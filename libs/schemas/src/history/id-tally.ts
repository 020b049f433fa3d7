/** Counts the schema ids that a topic's keys or values seem to carry, and weighs the unknown ones. */
import { LONG_BYTES, MAX_USUAL_ID } from '../decode/key-schemas.ts';
import { schemaIdOf, type RecordPart } from '../decode/value-decoder.ts';

/** A registry counts upwards, so an id that it gave out since a save is at most this far ahead. */
const NEXT_IDS = 100;
/** Binary numbers can seem to name any number of ids. */
const IDS_KEPT = 10_000;

/** How likely it is that bytes which look like a schema id are one. */
export type Likelihood = 'sure' | 'possible' | 'chance';

export interface Evidence {
  /** Whether the archive shows that this part of the topic's records goes through the registry. */
  usesRegistry: boolean;
  /** The highest archived id of each context. */
  highest: number[];
}

export class IdTally {
  readonly part: RecordPart;
  private readonly seen = new Map<number, { count: number; mayBeLong: boolean }>();
  private hasOtherBytes = false;

  constructor(part: RecordPart) {
    this.part = part;
  }

  get ids(): number[] {
    return [...this.seen.keys()].sort((a, b) => a - b);
  }

  /** The ids that came in more bytes, or fewer, than a long has. */
  get likelyIds(): number[] {
    return this.ids.filter((id) => !this.seen.get(id)?.mayBeLong);
  }

  add(bytes: Buffer | null): void {
    if (!bytes?.length) return;
    const id = schemaIdOf(bytes);
    // No registry gives out the id 0.
    if (!id || id > MAX_USUAL_ID) return void (this.hasOtherBytes = true);
    const { count = 0, mayBeLong = true } = this.seen.get(id) ?? {};
    if (count > 0 || this.seen.size < IDS_KEPT)
      this.seen.set(id, { count: count + 1, mayBeLong: mayBeLong && bytes.length === LONG_BYTES });
  }

  weigh(id: number, { usesRegistry, highest }: Evidence): Likelihood {
    const { count = 0, mayBeLong = true } = this.seen.get(id) ?? {};
    const isNext = highest.some((last) => id > last && id <= last + NEXT_IDS);
    if (usesRegistry) {
      if (mayBeLong) return isNext ? 'sure' : 'chance';
      return isNext || count > 1 ? 'sure' : 'possible';
    }
    if (mayBeLong || this.hasOtherBytes) return 'chance';
    // Keys are often binary, and the same in many records.
    if (isNext && count > 1 && this.part === 'value') return 'sure';
    return isNext || count > 1 ? 'possible' : 'chance';
  }
}
