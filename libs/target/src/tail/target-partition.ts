import {
  isKafkaError,
  readBatches,
  sequenceAfter,
  type Kafka,
  type RecordBatch,
} from '@topickeep/kafka';
import { retry } from '@topickeep/runtime';
import type { TargetRef } from '../control/control-log.ts';

/** A partition of the target, and the means to read it. */
export interface TargetPartition extends TargetRef {
  kafka: Kafka;
  partition: number;
  signal?: AbortSignal;
}

/** The producer sequence of the record that belongs at a target offset. */
export function sequenceAt(targetOffset: number, startOffset: number): number {
  return sequenceAfter(0, targetOffset - startOffset);
}

/** The batch that holds `offset`, or the next batch if compaction has removed that offset. */
export async function batchAt(
  { kafka, target, targetId, partition, signal }: TargetPartition,
  offset: number,
): Promise<RecordBatch | undefined> {
  const options = { topicId: targetId, maxBytes: 1, belowEnd: true, signal };
  return (await readBatches(kafka, { topic: target, partition }, offset, options)).batches[0];
}

/** Starts `read` again if retention has moved the log's start between two of its requests. */
export function despiteRetention<T>(
  { signal }: { signal?: AbortSignal },
  read: () => Promise<T>,
): Promise<T> {
  const shouldRetry = (error: unknown): boolean => isKafkaError(error, 'OFFSET_OUT_OF_RANGE');
  return retry(read, { patienceMs: 10_000, signal, shouldRetry });
}
