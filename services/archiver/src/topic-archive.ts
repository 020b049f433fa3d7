import { isDeepStrictEqual } from 'node:util';
import {
  mergeRanges,
  readTopicRecord,
  updateTopicRecord,
  type ArchivedTopic,
  type PartitionRecord,
  type TopicRecord,
} from '@topickeep/layout';
import pLimit from 'p-limit';
import { Chain } from './chain.ts';
import type { Outbox } from './outbox.ts';
import { reach } from './reach.ts';
import { describedBy, type SourceTopic } from './source-topic.ts';
import { tombstoneRetentionMs } from './tombstone-watch.ts';

/** An idle partition's `caughtUpAt` is rewritten this many times in one delete.retention.ms. */
const REFRESHES_PER_RETENTION = 10;

/** One generation of a topic: its chains, and its topic record. */
export class TopicArchive {
  readonly where: ArchivedTopic;
  readonly chains = new Map<number, Chain>();
  /** As last read or written. */
  record: TopicRecord | undefined;
  /** Absent if only leftovers are being uploaded. */
  source: SourceTopic | undefined;
  /** The record has news that should not wait for the usual minute. */
  urgent = false;
  private readonly outbox: Outbox;
  private readonly inTurn = pLimit(1);

  constructor(where: ArchivedTopic, outbox: Outbox) {
    this.where = where;
    this.outbox = outbox;
  }

  chain(partition: number): Chain {
    const chain =
      this.chains.get(partition) ?? new Chain({ ...this.where, partition }, this.outbox);
    this.chains.set(partition, chain);
    return chain;
  }

  /** Writes the topic record, with `change` applied, unless it would say nothing new. */
  save(signal: AbortSignal, change?: (record: TopicRecord) => void): Promise<void> {
    const { store } = this.outbox.settings;
    return this.inTurn(async () => {
      const known = (this.record ??= await readTopicRecord(store, this.where, signal));
      if (!known) return;
      const update = (current = structuredClone(known)): TopicRecord => {
        change?.(current);
        return this.brought(current);
      };
      if (isDeepStrictEqual(update(), known)) return;
      this.record = await updateTopicRecord(store, this.where, update, signal);
    });
  }

  private brought(stored: TopicRecord): TopicRecord {
    const record = this.source ? describedBy(stored, this.source) : stored;
    const retentionMs = tombstoneRetentionMs(record);
    for (const [partition, chain] of this.chains) {
      const entry = record.partitions[partition];
      if (entry) advance(entry, chain, retentionMs);
    }
    return record;
  }
}

function advance(entry: PartitionRecord, chain: Chain, retentionMs: number | undefined): void {
  const before = entry.end;
  entry.end = reach(Math.max(entry.start, entry.end), [...chain.stored, ...entry.lost]);
  const { missed } = chain.tombstones;
  if (missed.length > 0) {
    entry.missedTombstones = mergeRanges([...(entry.missedTombstones ?? []), ...missed]);
  }
  const at = chain.tombstones.caughtUpAt(entry.end);
  if (retentionMs === undefined || at === undefined) return;
  const gain = at - (entry.caughtUpAt ? Date.parse(entry.caughtUpAt) : 0);
  const worthWriting = entry.end > before ? 0 : retentionMs / REFRESHES_PER_RETENTION;
  if (gain > worthWriting) entry.caughtUpAt = new Date(at).toISOString();
}
