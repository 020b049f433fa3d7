import type { Finding } from '@topickeep/contracts';
import { errorFinding, isShortfall } from '@topickeep/layout/findings';
import { pause } from '@topickeep/runtime';
import type { Feed } from '../feeds/feed.ts';
import { audit, countWaiting, type Polled } from '../poll/audit.ts';
import { FeedImport } from '../poll/feed-import.ts';
import { tableGone } from '../poll/findings.ts';
import type { Source } from './source.ts';

/** An audit may scan the whole table. */
const AUDIT_EVERY_MS = 5 * 60_000;
const RECHECK_EVERY_MS = 60_000;
const RETRY_EVERY_MS = 5000;
/** A transaction that holds the horizon for this long, beyond the delay, is reported. */
const HELD_LONG_MS = 60_000;

interface Watched {
  own: FeedImport;
  failure?: Finding;
  audited: Finding[];
  auditedAt: number;
  /** When the last poll that went through had ended. */
  polledAt?: number;
}

/** Polls every selected table in turn until it is stopped. A table's failure stops only that table. */
export class Polling {
  private readonly source: Source;
  private readonly intervalMs: number;
  private readonly watched = new Map<string, Watched>();
  private listing: Finding[] = [];
  private logged = new Set<string>();

  constructor(source: Source, intervalMs: number) {
    this.source = source;
    this.intervalMs = intervalMs;
  }

  /** What is wrong now, or worth knowing. */
  get findings(): Finding[] {
    const ofTables = [...this.watched.values()].flatMap(({ own, failure, audited }) => [
      ...own.warnings.values(),
      ...audited,
      ...(failure ? [failure] : []),
    ]);
    return [...this.listing, ...ofTables];
  }

  /** By topic, when a poll last went through. */
  get polledAt(): [topic: string, time: number][] {
    return [...this.watched.values()].flatMap(({ own, polledAt }) =>
      polledAt === undefined ? [] : [[own.feed.topic, polledAt]],
    );
  }

  async run(signal: AbortSignal): Promise<void> {
    for (let isRetry = false; !signal.aborted;) {
      const isWell = await this.round(isRetry, signal);
      isRetry = !isWell && this.intervalMs > RETRY_EVERY_MS;
      await pause(isRetry ? RETRY_EVERY_MS : this.intervalMs, signal);
    }
  }

  /** Resolves to false if anything failed. A retry leaves out the tables that are well and not yet due. */
  private async round(isRetry: boolean, signal: AbortSignal): Promise<boolean> {
    try {
      const { feeds, findings } = await this.source.feeds(true, signal);
      this.listing = findings;
      this.watch(feeds);
    } catch (error) {
      if (!signal.aborted) this.listing = [errorFinding('failure', 'table-failed', error)];
      this.logNews();
      return false;
    }
    this.logNews();
    for (const table of this.watched.values()) {
      const isDue = Date.now() - (table.polledAt ?? 0) >= this.intervalMs;
      if (isRetry && !table.failure && !isDue) continue;
      const error = await this.poll(table, signal).catch((cause: unknown) => cause);
      if (signal.aborted) return true;
      const { topic } = table.own.feed;
      table.failure = error ? errorFinding('failure', 'table-failed', error, { topic }) : undefined;
      this.logNews();
    }
    return !this.findings.some(({ severity }) => severity === 'failure');
  }

  private watch(feeds: Feed[]): void {
    const { pipeline } = this.source;
    const listed = new Set(feeds.map(({ name }) => name));
    for (const [name, { own }] of this.watched) {
      if (listed.has(name)) continue;
      pipeline.log.warn(tableGone(own.feed).message);
      this.watched.delete(name);
    }
    for (const feed of feeds) {
      const known = this.watched.get(feed.name)?.own;
      if (known) known.feed = feed;
      else {
        pipeline.log.info('Importing', { table: feed.name, topic: feed.topic });
        this.watched.set(feed.name, {
          own: new FeedImport(pipeline, feed),
          audited: [],
          auditedAt: 0,
        });
      }
    }
  }

  private async poll(table: Watched, signal: AbortSignal): Promise<void> {
    const polled = await this.source.poll(table.own, signal);
    table.polledAt = Date.now();
    // What an audit has found is checked more often, so that it clears soon after its repair.
    const everyMs = table.audited.length > 0 ? RECHECK_EVERY_MS : AUDIT_EVERY_MS;
    if (Date.now() - table.auditedAt < everyMs) return;
    table.audited = await this.audit(table.own, polled, signal);
    table.auditedAt = Date.now();
  }

  private audit({ horizon }: FeedImport, polled: Polled, signal: AbortSignal): Promise<Finding[]> {
    const dueMs = this.source.pipeline.delayMs + HELD_LONG_MS;
    return this.source.ask(async ({ database }) => {
      const isOverdue = horizon.isHeld && horizon.ageMs > dueMs;
      const overdue = isOverdue ? await countWaiting(database, polled, dueMs) : 0;
      return (await audit(database, polled, overdue)).findings.filter(isShortfall);
    }, signal);
  }

  /** Logs each finding when it appears, and not at every poll. */
  private logNews(): void {
    const { findings } = this;
    for (const found of findings.filter(({ message }) => !this.logged.has(message))) {
      const level = isShortfall(found) ? 'error' : 'warn';
      this.source.pipeline.log[level](found.message, { nextStep: found.nextStep });
    }
    this.logged = new Set(findings.map(({ message }) => message));
  }
}
