/** A single run owes the rows that were committed at its start, less those that the delay holds. */
import { countWaiting, type Polled } from '../poll/audit.ts';
import { compareCells, type Cells } from '../position/cells.ts';
import { GRACE_MS, ROUNDING_MS, type Horizon } from '../read/horizon.ts';
import type { Database } from '../sql/database.ts';

/** How long a single run waits for a transaction that the delay does not cover. */
const TRANSACTION_PATIENCE_MS = 10_000;
const LOOK_EVERY_MS = 250;

/** What is owed: the rows up to this time of the horizon, or up to this id. */
interface Target {
  time: number;
  id?: Cells;
}

export class DueRows {
  private readonly startedAt: number;
  private readonly delayMs: number;
  private target: Target | undefined;

  /** Times are those of the local monotonic clock. */
  constructor(startedAt: number, delayMs: number) {
    this.startedAt = startedAt;
    this.delayMs = delayMs;
  }

  /** Counts the rows that are owed and not yet imported. */
  async count(database: Database, polled: Polled, horizon: Horizon): Promise<number> {
    this.target ??= this.targetOf(polled, horizon);
    const { time, id } = this.target;
    const hasPassed = id && polled.floor && compareCells(polled.floor, id) >= 0;
    if (hasPassed || horizon.time >= time) return 0;
    return countWaiting(database, polled, performance.now() - time);
  }

  /** When another poll may get further, or undefined if an open transaction has outlasted the wait. */
  nextPollAt(horizon: Horizon): number | undefined {
    const passesAt = (this.target?.time ?? 0) + this.delayMs + GRACE_MS;
    const now = performance.now();
    if (horizon.isHeld && now > passesAt + TRANSACTION_PATIENCE_MS) return undefined;
    return Math.max(passesAt, now + (horizon.isHeld ? LOOK_EVERY_MS : 0));
  }

  private targetOf({ ordering }: Polled, { firstSighting }: Horizon): Target {
    if (ordering.timestamp) return { time: this.startedAt - this.delayMs + ROUNDING_MS };
    // An id has no age, so the delay can only be counted from when this run first saw the id.
    return firstSighting ?? { time: -Infinity };
  }
}
