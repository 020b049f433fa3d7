import { schemaHistory, type SchemaRecord } from '@topickeep/layout';
import type { ObjectStore } from '@topickeep/store';
import { HistoryReader } from './history-reader.ts';
import { Life } from './life.ts';

/** A schema record holds a whole registry, so only a few are in memory at once. */
const READ_AT_ONCE = 4;

/** All of an archive's schema records, folded into the lives of each cluster's registry. */
export class RegistryHistory extends HistoryReader<SchemaRecord> {
  private lives: Life[] = [];

  constructor(store: ObjectStore) {
    super(schemaHistory(store), READ_AT_ONCE);
  }

  /** Throws if the newest record is unreadable. An unreadable older record is only reported. */
  assertNewestRead(): void {
    const last = this.unread.at(-1);
    if (last?.until === Infinity) throw last.error;
  }

  /** Lists a cluster's lives, oldest first. An empty cluster id matches every cluster. */
  livesOf(clusterId = ''): Life[] {
    return this.lives.filter((life) => !clusterId || [clusterId, ''].includes(life.clusterId));
  }

  protected add(record: SchemaRecord, takenAt: number): void {
    const last = this.lives.findLast(({ clusterId }) => clusterId === record.clusterId);
    if (last?.add(record, takenAt)) return;
    if (last) last.until = takenAt;
    const life = new Life(record.clusterId, last ? takenAt : -Infinity);
    life.add(record, takenAt);
    this.lives.push(life);
  }

  protected clear(): void {
    this.lives = [];
  }
}
