import type { JsonHistory, StoredSnapshot } from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import { FrozenError } from '@topickeep/store';
import pLimit from 'p-limit';

export interface Unread extends StoredSnapshot {
  error: TopickeepError;
  /** The time of the next record. */
  until: number;
}

/** Reads each record of a history once, oldest first, for a subclass that folds them together. */
export abstract class HistoryReader<Content extends { clusterId: string }> {
  /** The records that are damaged or frozen. */
  unread: Unread[] = [];
  protected seen: StoredSnapshot[] = [];
  protected readonly history: JsonHistory<Content>;
  private readonly readAtOnce: number;
  private readonly oneAtATime = pLimit(1);

  constructor(history: JsonHistory<Content>, readAtOnce: number) {
    this.history = history;
    this.readAtOnce = readAtOnce;
  }

  get isEmpty(): boolean {
    return this.seen.length === 0;
  }

  /** Reads the records that are new, and returns whether there were any. */
  refresh(signal?: AbortSignal): Promise<boolean> {
    return this.oneAtATime(async () => {
      const listed = await this.history.list(signal);
      const onlyGrew = this.seen.every((one, index) => isUnchanged(one, listed[index]));
      if (!onlyGrew) {
        [this.unread, this.seen] = [[], []];
        this.clear();
      }
      const changed = !onlyGrew || listed.length > this.seen.length;
      while (this.seen.length < listed.length)
        await this.read(listed.slice(this.seen.length).slice(0, this.readAtOnce), signal);
      return changed;
    });
  }

  protected abstract add(record: Content, takenAt: number): void;

  /** Forgets every record, as the history is about to be read from its start. */
  protected abstract clear(): void;

  private async read(batch: StoredSnapshot[], signal?: AbortSignal): Promise<void> {
    const read = await Promise.all(
      batch.map(async (stored) => [stored, await this.readOne(stored, signal)] as const),
    );
    for (const [stored, record] of read) {
      const last = this.unread.at(-1);
      if (last?.until === Infinity) last.until = stored.takenAt;
      if (record instanceof TopickeepError)
        this.unread.push({ ...stored, error: record, until: Infinity });
      else this.add(record, stored.takenAt);
      this.seen.push(stored);
    }
  }

  /** A damaged or frozen record returns its error, as others may serve. */
  private async readOne(
    { key }: StoredSnapshot,
    signal?: AbortSignal,
  ): Promise<Content | TopickeepError> {
    try {
      return await this.history.read(key, signal);
    } catch (error) {
      if (error instanceof FrozenError || isErrorKind(error, 'damaged')) return error;
      throw error;
    }
  }
}

/** Compares two listings of a record. A record that was put back or thawed must be read again. */
function isUnchanged(a: StoredSnapshot, b: StoredSnapshot | undefined): boolean {
  return a.key === b?.key && a.version === b.version && a.frozen === b.frozen;
}
