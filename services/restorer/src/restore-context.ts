import type { Kafka } from '@topickeep/kafka';
import type { Logger } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { ControlLog } from '@topickeep/target';
import type { RestorerMetrics } from './metrics.ts';

/** What one partition holds at most: blocks read ahead, and batches built and in flight. */
const BYTES_PER_PARTITION = 16 * 1024 * 1024;

/** What the restore of one partition works with. */
export interface RestoreContext {
  kafka: Kafka;
  store: ObjectStore;
  control: ControlLog;
  log: Logger;
  metrics: RestorerMetrics;
  /** Each partition in progress writes on a connection of its own. */
  lane: string;
  /** False once the partition may have been given to another restorer. */
  mayWrite(): boolean;
  signal: AbortSignal;
}

/** One lane for each partition that the memory budget lets run at once. */
export function lanesFor(memoryLimit: number): string[] {
  const count = Math.max(1, Math.floor(memoryLimit / BYTES_PER_PARTITION));
  return Array.from({ length: count }, (_, index) => `restore-${index}`);
}
