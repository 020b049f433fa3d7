import type { Finding } from '@topickeep/contracts';
import { isShortfall, rangeOf } from '@topickeep/layout';
import type { BadRecord } from '../dead-letters/dead-letters.ts';
import { markOf, type Range } from '../positions/position.ts';
import type { SourcePartition } from '../source/source.ts';
import { accountOf, addTo, emptyTally, withRange } from './account.ts';
import type { Account, Settled, Tally } from './account.ts';
import type { Pipeline } from './context.ts';
import { passedOn, stoppedAt } from './findings.ts';
import { savePosition, type Link } from './link.ts';

/** The dead letters themselves have every cause. */
const CAUSES_SHOWN = 3;

/** How far one partition has come. It moves only after the sink's answer and the dead letters. */
export class Progress {
  private readonly pipeline: Pipeline;
  private readonly where: () => SourcePartition;
  private readonly tally = emptyTally();
  private readonly causes = new Set<string>();
  private passed: Range | undefined;
  private lost: Range[] = [];

  constructor(pipeline: Pipeline, where: () => SourcePartition) {
    this.pipeline = pipeline;
    this.where = where;
  }

  get next(): number {
    return this.passed?.end ?? this.where().start;
  }

  get account(): Account {
    const passed = this.passed ?? { start: this.next, end: this.next };
    return accountOf(this.where(), passed, this.tally, this.lost);
  }

  /** Offsets that another exporter has passed meanwhile count as stale, with any holes in them. */
  resumeAt(next: number): void {
    if (this.passed && next > this.passed.end)
      this.count({ ...emptyTally(), stale: next - this.passed.end });
    this.passed = { start: Math.min(this.passed?.start ?? next, next), end: next };
  }

  readonly noteFinding = (found: Finding): void => {
    const { start, end } = rangeOf(found);
    if (isShortfall(found) && found.startOffset !== undefined)
      this.lost = withRange(this.lost, { start, end: Math.min(end, this.where().end) });
    this.pipeline.onFinding(found);
  };

  /** Moves past a batch that the sink has answered. Throws if a bad record stops the partition. */
  async checkOff(
    link: Link,
    { end, last, bad, tally }: Settled,
    mustSave: boolean,
    signal: AbortSignal,
  ): Promise<void> {
    const where = this.where();
    const { deadLetters } = this.pipeline;
    if (bad.length > 0 && deadLetters) {
      await deadLetters(where, bad, signal);
      this.showCauses(link, bad);
    }
    const stop = deadLetters ? undefined : bad[0];
    if (end > link.position.next) {
      const passedBy = this.lost.filter(({ start }) => start < end);
      const skipped = passedBy.reduce(withRange, link.position.skipped);
      link.position = { next: end, skipped, last: last ? markOf(last) : link.position.last };
      if (mustSave || stop) await savePosition(link, signal);
      this.passed = { start: this.passed?.start ?? end, end };
      this.count(tally);
    }
    if (stop) throw stoppedAt(where, stop);
  }

  private count(tally: Tally): void {
    addTo(this.tally, tally);
    this.pipeline.onDelivered(this.where().topic, tally);
  }

  private showCauses({ keeper }: Link, bad: BadRecord[]): void {
    for (const { cause } of bad) {
      if (this.causes.has(cause) || this.causes.size >= CAUSES_SHOWN) continue;
      this.causes.add(cause);
      this.pipeline.onFinding(passedOn(this.where(), cause, keeper));
    }
  }
}
