import { isErrorKind } from '@topickeep/runtime';
import { stepsOf, type PartitionWork } from '@topickeep/target';
import { createRestorerMetrics } from './metrics.ts';
import { PartitionRestore } from './partition-restore.ts';
import { lanesFor, type RestoreContext } from './restore-context.ts';

/** Small segments are read this far ahead, so that the store's latency does not set the pace. */
const STEPS_AHEAD = 2;

export type RestorerContext = Pick<
  RestoreContext,
  'kafka' | 'store' | 'control' | 'log' | 'signal'
> & {
  memoryLimit: number;
};

/** Restores every partition in this process, without a group. The reports are in the control log. */
export async function restoreWork(context: RestorerContext, work: PartitionWork[]): Promise<void> {
  const metrics = createRestorerMetrics();
  const queue = work.values();
  const stop = new AbortController();
  const signal = AbortSignal.any([context.signal, stop.signal]);
  const runLane = async (lane: string): Promise<void> => {
    for (const partition of queue) {
      await restorePartition(
        { ...context, metrics, lane, signal, mayWrite: () => true },
        partition,
      );
    }
  };
  await Promise.all(
    lanesFor(context.memoryLimit).map((lane) => runLane(lane).catch((error) => stop.abort(error))),
  );
  signal.throwIfAborted();
}

async function restorePartition(context: RestoreContext, work: PartitionWork): Promise<void> {
  const restore = new PartitionRestore(context, work.task);
  const steps = stepsOf(work);
  try {
    for (const [index, step] of steps.entries()) {
      await restore.run(step, steps.slice(index + 1, index + 1 + STEPS_AHEAD));
    }
  } finally {
    await restore.close();
  }
  // With Kafka or the store gone, each further partition would wait as long only to fail alike.
  if (isErrorKind(restore.failure, 'unavailable')) throw restore.failure;
}
