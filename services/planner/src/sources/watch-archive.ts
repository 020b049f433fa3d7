/** Finds out cheaply what has changed in an archive, for a standby. */
import type { RestoreSpec } from '@topickeep/contracts';
import {
  isTopicSelected,
  listSnapshots,
  listTopics,
  parseSegmentKey,
  parseTopicRecordKey,
  partitionFolder,
  readTopicContents,
  readTopicRecord,
  TOPIC_RECORD_PREFIX,
  topicFolder,
  topicRecordKey,
  type ArchivedPartition,
  type ArchivedTopic,
  type NameSelection,
} from '@topickeep/layout';
import { pause } from '@topickeep/runtime';
import { NewKeys } from '@topickeep/schemas';
import type { ObjectEvents, ObjectStore } from '@topickeep/store';
import { followSettings, topicSelection } from '@topickeep/target';
import pLimit from 'p-limit';

/**
 * Each poll lists the archive's top level and this many partitions in turn, so its cost does not
 * grow with the archive. Other partitions show changes in their topic records within a minute or
 * so.
 */
const PARTITIONS_PER_POLL = 20;
/** With bucket events, polling only makes up for lost events. */
const POLL_WITH_EVENTS_MS = 5 * 60_000;

export interface WatchOptions {
  store: ObjectStore;
  spec: RestoreSpec;
  events?: ObjectEvents;
  signal: AbortSignal;
}

export interface ArchiveChanges {
  topics: string[];
  groups: boolean;
}

/** Yields after every poll, even if nothing has changed. The first result names every topic. */
export async function* watchArchive(options: WatchOptions): AsyncGenerator<ArchiveChanges> {
  const { store, spec, events, signal } = options;
  const selection = topicSelection(spec);
  const watcher = new Watcher(store, selection, signal);
  const { pollIntervalMs } = followSettings(spec);
  for (;;) {
    yield await watcher.poll();
    if (!events) await pause(pollIntervalMs, signal);
    for (const until = Date.now() + POLL_WITH_EVENTS_MS; events && Date.now() < until;) {
      const keys = await events.next(signal);
      const topics = keys.flatMap(
        (key) =>
          (parseSegmentKey(key) ?? parseTopicRecordKey(key.replace(/.*\//, '')))?.topic ?? [],
      );
      if (keys.some((key) => /(^|\/)@field-keys\./.test(key)))
        topics.push(...(await watcher.topicsWithNewKeys()));
      const groups = keys.some((key) => /(^|\/)@groups\./.test(key));
      yield {
        topics: [...new Set(topics)].filter((topic) => isTopicSelected(topic, selection)),
        groups,
      };
    }
    signal.throwIfAborted();
  }
}

interface WatchedPartition {
  where: ArchivedPartition;
  lastKey?: string;
}

class Watcher {
  private readonly store: ObjectStore;
  private readonly selection: NameSelection;
  private readonly signal: AbortSignal;
  /** The version of each topic record, or an empty string for a folder without a record. */
  private readonly versions = new Map<string, string>();
  /** The last key seen in each partition. The partition that was visited longest ago is first. */
  private readonly partitions = new Map<string, WatchedPartition>();
  private readonly newKeys: NewKeys;
  private newestSnapshot: string | undefined;

  constructor(store: ObjectStore, selection: NameSelection, signal: AbortSignal) {
    this.store = store;
    this.selection = selection;
    this.signal = signal;
    this.newKeys = new NewKeys(store);
  }

  async poll(): Promise<ArchiveChanges> {
    const changed = await this.changedTopics();
    await pLimit(8).map(changed, (archived) => this.listPartitions(archived));
    const grown = await Promise.all(
      [...this.partitions.values()]
        .slice(0, PARTITIONS_PER_POLL)
        .map((one) => this.checkForSegments(one)),
    );
    const newest = (await listSnapshots(this.store, this.signal, this.newestSnapshot)).at(-1)?.key;
    this.newestSnapshot = newest ?? this.newestSnapshot;
    const topics = [...changed, ...grown.flat()].map(({ topic }) => topic);
    topics.push(...(await this.topicsWithNewKeys()));
    return { topics: [...new Set(topics)], groups: newest !== undefined };
  }

  /** An encryption key may be archived later than the records that need it. */
  topicsWithNewKeys(): Promise<string[]> {
    const topics = new Set(this.partitions.values().map(({ where }) => where.topic));
    return this.newKeys.topicsAmong(topics, this.signal);
  }

  private async changedTopics(): Promise<ArchivedTopic[]> {
    const { store, signal } = this;
    const records = await Array.fromAsync(
      store.list(TOPIC_RECORD_PREFIX, { shallow: true, signal }),
    );
    const versions = new Map(records.map(({ key, version }) => [key, version]));
    return [...(await listTopics(store, signal, records))]
      .filter(([topic]) => isTopicSelected(topic, this.selection))
      .flatMap(([topic, generations]) => generations.map((generation) => ({ topic, generation })))
      .filter((archived) => {
        const version = versions.get(topicRecordKey(archived)) ?? '';
        const before = this.versions.get(topicFolder(archived));
        this.versions.set(topicFolder(archived), version);
        return version !== before;
      });
  }

  /** Lists a topic's segments when the topic is new or has gained partitions. */
  private async listPartitions(archived: ArchivedTopic): Promise<void> {
    const { store, signal } = this;
    const folderOf = (partition: number): string => partitionFolder({ ...archived, partition });
    const count = (await readTopicRecord(store, archived, signal).catch(() => undefined))
      ?.partitionCount;
    if (count !== undefined && this.partitions.has(folderOf(count - 1))) return;
    const { partitionCount, segments } = await readTopicContents(store, archived, signal);
    for (let partition = 0; partition < partitionCount; partition++) {
      const lastKey = segments.get(partition)?.at(-1)?.key;
      this.partitions.set(folderOf(partition), { where: { ...archived, partition }, lastKey });
    }
  }

  private async checkForSegments({
    where,
    lastKey,
  }: WatchedPartition): Promise<ArchivedPartition[]> {
    const folder = partitionFolder(where);
    const added = await Array.fromAsync(
      this.store.list(folder, { startAfter: lastKey, signal: this.signal }),
    );
    const newest = added.findLast(({ key }) => parseSegmentKey(key))?.key;
    this.partitions.delete(folder);
    this.partitions.set(folder, { where, lastKey: newest ?? lastKey });
    return newest ? [where] : [];
  }
}
