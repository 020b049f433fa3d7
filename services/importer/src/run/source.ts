import type { Finding } from '@topickeep/contracts';
import { isErrorKind, retry } from '@topickeep/runtime';
import { chooseFeeds, type FeedChoice } from '../feeds/choose-feeds.ts';
import type { Feed } from '../feeds/feed.ts';
import type { Polled } from '../poll/audit.ts';
import type { Connected, Pipeline } from '../poll/context.ts';
import type { FeedImport } from '../poll/feed-import.ts';
import { waitForRival } from '../poll/wait-for-rival.ts';
import { TailMoved } from '../position/tail.ts';
import type { Connection } from './connection.ts';

/** The work that a single run and a service both do, with its retries. */
export class Source {
  readonly pipeline: Pipeline;
  private readonly connection: Connection;
  private readonly choice: FeedChoice;
  private readonly patienceMs: number;

  constructor(pipeline: Pipeline, connection: Connection, choice: FeedChoice, patienceMs: number) {
    this.pipeline = pipeline;
    this.connection = connection;
    this.choice = choice;
    this.patienceMs = patienceMs;
  }

  feeds(mayCome: boolean, signal: AbortSignal): Promise<{ feeds: Feed[]; findings: Finding[] }> {
    return this.ask(({ database }) => chooseFeeds(database, this.choice, mayCome), signal);
  }

  ask<T>(action: (connected: Connected) => Promise<T>, signal: AbortSignal): Promise<T> {
    return retry(() => this.connection.use(action, signal), {
      patienceMs: this.patienceMs,
      signal,
    });
  }

  /** Patience counts from the last progress, whether this importer made it or a rival did. */
  async poll(own: FeedImport, signal: AbortSignal): Promise<Polled> {
    for (;;) {
      const before = own.progress;
      const isStuck = (error: unknown): boolean => isUnavailable(error) && own.progress === before;
      try {
        const options = { patienceMs: this.patienceMs, signal, shouldRetry: isStuck };
        return await retry(() => this.attempt(own, signal), options);
      } catch (error) {
        if (!isUnavailable(error) || isStuck(error)) throw error;
      }
    }
  }

  private async attempt(own: FeedImport, signal: AbortSignal): Promise<Polled> {
    const { kafka, log } = this.pipeline;
    try {
      return await this.connection.use((connected) => own.poll(connected, signal), signal);
    } catch (error) {
      if (!(error instanceof TailMoved)) throw error;
      log.debug(error.message);
      await waitForRival(kafka, own.feed.topic, signal);
      throw error;
    }
  }
}

function isUnavailable(error: unknown): boolean {
  return isErrorKind(error, 'unavailable');
}
