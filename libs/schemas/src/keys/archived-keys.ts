import { keyHistory, type KeyRecord } from '@topickeep/layout';
import type { ObjectStore } from '@topickeep/store';
import { HistoryReader } from '../history/history-reader.ts';
import { ClusterKeys, type HeldKey } from './cluster-keys.ts';
import type { KeyId } from './key-id.ts';

/** Most key records are small, as each holds only what had changed. */
const READ_AT_ONCE = 16;

/** Reads the keys of an archive. Call `refresh` on the result for those that are archived later. */
export async function archivedKeys(
  store: ObjectStore,
  signal?: AbortSignal,
): Promise<ArchivedKeys> {
  const keys = new ArchivedKeys(store);
  await keys.refresh(signal);
  return keys;
}

/** All of an archive's key records, folded together for each cluster. */
export class ArchivedKeys extends HistoryReader<KeyRecord> {
  private readonly clusters = new Map<string, ClusterKeys>();

  constructor(store: ObjectStore) {
    super(keyHistory(store), READ_AT_ONCE);
  }

  /**
   * Finds every wrapped key that has had this id, each with its KEK. There are several if a key was
   * rewrapped or made anew, or if clusters share the archive. The likeliest comes first: the newest
   * of the topic's own cluster. A wrong key fails a ciphertext's authentication, so try each.
   */
  find(id: KeyId, clusterId = ''): HeldKey[] {
    const own = this.clusters.get(clusterId);
    const others = [...this.clusters.values()].filter((one) => one !== own);
    return [...others, own].flatMap((cluster) => cluster?.at(id) ?? []).reverse();
  }

  /** A cluster's keys, or undefined if no backup has read the keys of its registry. */
  of(clusterId: string): ClusterKeys | undefined {
    return this.clusters.get(clusterId);
  }

  /** Stores a record. It sorts after all others, even if this machine's clock is behind. */
  async append(record: KeyRecord, signal?: AbortSignal): Promise<void> {
    const takenAt = Math.max(Date.now(), (this.seen.at(-1)?.takenAt ?? 0) + 1);
    await this.history.add(record, takenAt, signal);
  }

  protected add(record: KeyRecord, takenAt: number): void {
    const cluster = this.clusters.get(record.clusterId) ?? new ClusterKeys(record.clusterId);
    this.clusters.set(record.clusterId, cluster);
    cluster.add(record, takenAt);
  }

  protected clear(): void {
    this.clusters.clear();
  }
}
