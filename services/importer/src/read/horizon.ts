/**
 * A transaction takes its id or its timestamp before it commits, so a row may still appear below
 * rows that can be seen. The horizon is the point below which that is no longer expected.
 */
import { compareCells, greatest, type Cells } from '../position/cells.ts';
import type { Database, Relation } from '../sql/database.ts';

/** Added to every delay. It also lets a second end, for a column that holds whole seconds. */
export const GRACE_MS = 1000;
/** A column that rounds to whole seconds may date a new row this far ahead. */
export const ROUNDING_MS = 500;

interface Sighting {
  id: Cells;
  time: number;
}

export class Horizon {
  /** Rows that were committed before this time, by the local monotonic clock, may be imported. */
  time = -Infinity;
  /** Whether an open transaction holds the horizon back, beyond the delay. */
  isHeld = false;
  /** No row is expected any more with this id or a lower one. */
  private settledId: Cells | undefined;
  private readonly delayMs: number;
  /** The table's greatest id at earlier times, the oldest first. */
  private sightings: Sighting[] = [];
  /** When each open transaction that writes to the table began. */
  private writers = new Map<string, number>();
  private lookedAt: number | undefined;

  constructor(delayMs: number) {
    this.delayMs = delayMs;
  }

  /** How old a timestamp must be now. */
  get ageMs(): number {
    return performance.now() - this.time;
  }

  /** The oldest sighting that the horizon has not passed. */
  get firstSighting(): Sighting | undefined {
    return this.sightings[0];
  }

  /** Call this before `advance`, which must know the transactions that were open at the sighting. */
  sight(id: Cells): void {
    const last = this.sightings.at(-1)?.id ?? this.settledId;
    if (!last || compareCells(id, last) > 0) this.sightings.push({ id, time: performance.now() });
  }

  /** Call this before a read opens its snapshot. */
  async advance(database: Database, relation: Relation): Promise<void> {
    const now = performance.now();
    const open = ('table' in relation && (await database.openWriters?.(relation.table))) || [];
    // A transaction whose age this user may not see had not written at the last look.
    const beganAt = (id: string, ageMs?: number): number =>
      ageMs === undefined ? (this.writers.get(id) ?? this.lookedAt ?? now) : now - ageMs;
    this.writers = new Map(open.map(({ id, ageMs }) => [id, beganAt(id, ageMs)]));
    this.lookedAt = now;
    const oldestWriter = Math.min(...this.writers.values());
    this.isHeld = oldestWriter < now - this.delayMs;
    this.time = Math.min(now - this.delayMs, oldestWriter) - GRACE_MS;

    const passed = this.sightings.filter(({ time }) => time <= this.time);
    this.settledId = passed.at(-1)?.id ?? this.settledId;
    this.sightings = this.sightings.slice(passed.length);
  }

  /**
   * Makes the test that a read applies to each id in turn. An id that follows the one before it
   * leaves no room for a late row, so a unique column without gaps never waits.
   */
  gate(isUnique: boolean, from?: Cells, imported?: Cells): (id: string) => boolean {
    const settled = greatest([this.settledId, imported])?.[0];
    const bound = settled === undefined ? -Infinity : wholeOf(settled);
    let previous = wholeOf(from?.[0] ?? '0');
    return (text) => {
      const id = wholeOf(text);
      if (!(isUnique && follows(id, previous)) && id > bound) return false;
      previous = id;
      return true;
    };
  }

  /** Drops the ids that were seen, when they are those of a table that is gone. */
  forgetIds(): void {
    [this.settledId, this.sightings] = [undefined, []];
  }
}

/** A BigInt for each row is slow, so it is kept for ids that a number cannot hold. */
function wholeOf(text: string): number | bigint {
  return text.length <= 15 ? Number(text) : BigInt(text);
}

function follows(id: number | bigint, previous: number | bigint): boolean {
  if (typeof id === 'number' && typeof previous === 'number') return id === previous + 1;
  return BigInt(id) === BigInt(previous) + 1n;
}
