import { isDeepStrictEqual } from 'node:util';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import { readObject, type ObjectStore } from '@topickeep/store';
import * as z from 'zod/mini';
import { historyKey, type History } from '../keys.ts';
import { newerFormat } from '../newer-format.ts';
import { listHistory, type StoredSnapshot } from './snapshots.ts';

const VERSION = 1;

/** A history of cluster-wide state, such as ACLs, with a new JSON object for each change. */
export class JsonHistory<Content extends { clusterId: string }> {
  private readonly store: ObjectStore;
  private readonly history: History;
  private readonly schema: z.ZodMiniType<Content>;
  private newest: Content | undefined;

  constructor(store: ObjectStore, name: string, schema: z.ZodMiniType<Content>) {
    this.store = store;
    this.history = { prefix: `@${name}.`, suffix: '.json' };
    this.schema = schema;
  }

  /** Writes the content if it differs from the newest entry, and returns whether it did. */
  async save(content: Content, signal?: AbortSignal): Promise<boolean> {
    this.newest ??= await undefinedOn(this.find({}, signal), 'damaged');
    const stored = this.schema.parse(JSON.parse(JSON.stringify(content)));
    if (isDeepStrictEqual(stored, this.newest)) return false;
    await this.add(content, Date.now(), signal);
    this.newest = stored;
    return true;
  }

  /** Writes an entry, whatever the entries before it hold. */
  async add(content: Content, takenAt: number, signal?: AbortSignal): Promise<void> {
    const json = `${JSON.stringify({ version: VERSION, ...content }, undefined, 2)}\n`;
    await this.store.put(historyKey(this.history, takenAt), Buffer.from(json), { signal });
  }

  /** Finds the newest entry up to a time. `clusterIds` skips a cluster that came back empty. */
  async find(
    { until, clusterIds }: { until?: Date; clusterIds?: string[] },
    signal?: AbortSignal,
  ): Promise<Content | undefined> {
    for (const { key, takenAt } of (await this.list(signal)).toReversed()) {
      if (takenAt > Number(until ?? Infinity)) continue;
      const content = await this.read(key, signal);
      if (!clusterIds || clusterIds.includes('') || clusterIds.includes(content.clusterId))
        return content;
    }
    return undefined;
  }

  /** Lists the entries, oldest first. */
  list(signal?: AbortSignal, startAfter?: string): Promise<StoredSnapshot[]> {
    return listHistory(this.store, this.history, signal, startAfter);
  }

  async read(key: string, signal?: AbortSignal): Promise<Content> {
    const { bytes } = await readObject(this.store, key, { signal });
    let version: unknown;
    try {
      const json: unknown = JSON.parse(bytes.toString());
      ({ version } = json as { version: unknown });
      if (version === VERSION) return this.schema.parse(json);
    } catch {
      // The error is reported below, because a parser's message may quote the content.
    }
    if (Number(version) > VERSION) throw newerFormat(key, Number(version));
    throw new TopickeepError('damaged', `${key} is damaged`, {
      nextStep:
        'Put it back from an older version of the bucket, or delete it so that the one before is used.',
    });
  }
}
