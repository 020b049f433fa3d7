import type { Finding } from '@topickeep/contracts';
import { isErrorKind, TopickeepError, withSpan } from '@topickeep/runtime';
import type { Range } from '../positions/position.ts';
import type { BatchKeeper, Receipt } from '../sinks/sink.ts';
import type { SourcePartition } from '../source/source.ts';
import { settle, type Account } from './account.ts';
import { gather, type Gathered, type Gathering } from './batches.ts';
import type { Pipeline } from './context.ts';
import { deliver } from './deliver.ts';
import { aheadOfArchive, cutBack, stoppedAt } from './findings.ts';
import { openLink, savePosition, type Link } from './link.ts';
import { Progress } from './progress.ts';

/** A partition then gives way to the others, and a service looks for new partitions. */
const TURN_MS = 3000;
/** After a kill, a record sink gets about this much of its work again. */
const SAVE_EVERY_MS = 250;
const NO_LIMITS = { maxRecords: Infinity, maxBytes: Infinity, newBatch: undefined };

/**
 * Exports one partition. Records wait in the source until the sink can take them, so memory holds
 * two batches at most.
 */
export class PartitionExport {
  /** The partition, with the offsets that its source held at the last look. */
  where: SourcePartition;
  readonly isOwned: () => boolean;
  private readonly pipeline: Pipeline;
  private readonly progress: Progress;
  private link: Link | undefined;

  constructor(pipeline: Pipeline, where: SourcePartition, isOwned: () => boolean) {
    this.where = where;
    this.pipeline = pipeline;
    this.isOwned = isOwned;
    this.progress = new Progress(pipeline, () => this.where);
  }

  /** The first offset that is not known to be exported. */
  get next(): number {
    return this.progress.next;
  }

  get account(): Account {
    return this.progress.account;
  }

  /** Takes a turn if a batch is due, or with `flush` if any record waits. Returns whether it did. */
  async step(flush: boolean, signal: AbortSignal): Promise<boolean> {
    const { where } = this;
    try {
      const link = await this.connect(signal);
      const { next, unfinishedEnd } = link.position;
      const reached = unfinishedEnd ?? next;
      if (reached > where.end) {
        if (!where.mayTrail || next < where.end)
          throw cutBack(where, reached, link.keeper, this.pipeline.source.isArchive);
        this.pipeline.onFinding(aheadOfArchive(where));
        return false;
      }
      if (unfinishedEnd === undefined) {
        if (next === where.end || !(flush || (await this.isDue(link, signal)))) return false;
      }
      await withSpan('export cut', { 'topickeep.topic': where.topic }, () =>
        link.own ? this.writeOne(link, signal) : this.writeMany(link, signal),
      );
      return true;
    } catch (error) {
      const wasOwn = this.link?.own !== undefined;
      this.link = undefined;
      // Another exporter has moved the position, or the answer to this exporter's write was lost.
      if (wasOwn && isErrorKind(error, 'conflict')) return true;
      this.pipeline.destinations.forget(where);
      throw error;
    }
  }

  private async connect(signal: AbortSignal): Promise<Link> {
    const { where, pipeline } = this;
    const destination = await pipeline.destinations.of(where, signal);
    if (this.link?.destination.id === destination.id)
      return Object.assign(this.link, { destination });
    this.link = await openLink(pipeline, where, destination, signal);
    this.progress.resumeAt(this.link.position.next);
    return this.link;
  }

  private async isDue(link: Link, signal: AbortSignal): Promise<boolean> {
    const { end } = this.where;
    const peek = async (start: number) => {
      const one = { ...NO_LIMITS, maxRecords: 1 };
      const batch = await firstOf(this.read(link, { start, end }, one, () => {}, signal));
      return { item: batch.items[0], bytes: batch.bytes, next: batch.end };
    };
    return (await link.own?.isDue({ start: link.position.next, end, peek })) ?? true;
  }

  /** Writes one batch to a sink that keeps its own positions. Such batches are large. */
  private async writeOne(link: Link, signal: AbortSignal): Promise<void> {
    const { where } = this;
    const { next: start, unfinishedEnd } = link.position;
    const isRepeat = unfinishedEnd !== undefined;
    const limits = isRepeat ? NO_LIMITS : { newBatch: () => (link.own as BatchKeeper).newBatch() };
    const range = { start, end: unfinishedEnd ?? where.end };
    const batch = await firstOf(this.read(link, range, limits, this.progress.noteFinding, signal));
    const stopAtBad = !this.pipeline.deadLetters;
    // Some files of an interrupted batch may be there already, so it cannot end earlier now.
    if (isRepeat && stopAtBad && batch.bad[0]) throw stoppedAt(where, batch.bad[0]);
    const { items, end } = batch;
    const receipt =
      items.length > 0
        ? await link.destination.write({ where, items, range: { start, end } }, signal)
        : {};
    const settled = settle(batch, receipt, stopAtBad);
    if (settled.end < end && settled.bad[0]) throw stoppedAt(where, settled.bad[0]);
    await this.progress.checkOff(link, settled, true, signal);
  }

  /** Writes batches in order, and decodes each while the one before it is under way. */
  private async writeMany(link: Link, signal: AbortSignal): Promise<void> {
    const { where } = this;
    const range = { start: link.position.next, end: where.end };
    const until = Date.now() + TURN_MS;
    const write = async (batch: Gathered, isLast: boolean): Promise<void> => {
      const settled = settle(
        batch,
        await this.send(link, batch, signal),
        !this.pipeline.deadLetters,
      );
      await this.progress.checkOff(
        link,
        settled,
        isLast || Date.now() - link.savedAt > SAVE_EVERY_MS,
        signal,
      );
    };
    let writing = Promise.resolve();
    try {
      for await (const batch of this.read(link, range, {}, this.progress.noteFinding, signal)) {
        await writing;
        const isLast = batch.end === range.end || Date.now() > until || !this.isOwned();
        writing = write(batch, isLast);
        writing.catch(() => {});
        if (isLast) break;
      }
    } finally {
      await writing.catch(async (error: unknown) => {
        // What the sink has taken so far need not be sent again.
        if (link.position.next > range.start) await savePosition(link, signal).catch(() => {});
        throw error;
      });
    }
  }

  private async send(
    link: Link,
    { items, start, end }: Gathered,
    signal: AbortSignal,
  ): Promise<Receipt> {
    const { retrying, deadLetters } = this.pipeline;
    const assertOwned = (): void => {
      if (!this.isOwned()) throw new TopickeepError('conflict', 'The partition is being moved');
    };
    return deliver(
      { where: this.where, items, range: { start, end } },
      {
        destination: link.destination,
        retrying: { ...retrying, signal },
        assertOwned,
        stopAtBad: !deadLetters,
      },
    );
  }

  private read(
    { destination }: Link,
    range: Range,
    limits: Partial<Gathering<unknown>>,
    onFinding: (found: Finding) => void,
    signal: AbortSignal,
  ): AsyncGenerator<Gathered> {
    const { where } = this;
    const { source, decoding, deadLetters, limits: usual } = this.pipeline;
    const gathering = {
      where,
      decoding,
      destination,
      stopAtBad: !deadLetters,
      ...usual,
      ...limits,
    };
    return gather(source.read(where, range, onFinding, signal), range, gathering);
  }
}

async function firstOf(batches: AsyncGenerator<Gathered>): Promise<Gathered> {
  const { value } = await batches.next();
  await batches.return(undefined);
  return value as Gathered;
}
