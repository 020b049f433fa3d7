import { RestorerServiceService } from '@topickeep/contracts/services';
import { finding } from '@topickeep/layout';
import { implement, type Worker } from '@topickeep/rpc';
import { ControlLog } from '@topickeep/target';
import { createJobRestorer } from './job-restorer.ts';
import type { RestorerContext } from './restore-work.ts';

export function createRestorerWorker(context: Omit<RestorerContext, 'signal' | 'control'>): Worker {
  const { consumer, runs } = createJobRestorer({
    ...context,
    control: new ControlLog(context.kafka),
  });
  return {
    kind: 'WORKER_KIND_RESTORER',
    service: implement(RestorerServiceService, {
      stopRun: ({ runId }) => runs.stop(runId).then(() => ({})),
    }),
    status() {
      const message = consumer.problem;
      return { failures: message ? [finding('failure', 'not-in-group', { message })] : [] };
    },
    async run(signal) {
      await Promise.all([consumer.run(signal), runs.watch(signal)]);
    },
  };
}
