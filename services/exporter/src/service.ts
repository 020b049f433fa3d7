import { ExporterServiceService } from '@topickeep/contracts/services';
import type { Kafka } from '@topickeep/kafka';
import { implement, type Worker } from '@topickeep/rpc';
import type { Exporter } from './exporter.ts';

export function createExporterWorker(exporter: Exporter, kafka: Kafka, groupId: string): Worker {
  return {
    kind: 'WORKER_KIND_EXPORTER',
    service: implement(ExporterServiceService, {
      flushExport: (_, { signal }) => exporter.flush(signal).then(() => ({})),
    }),
    status: () => ({ failures: exporter.problems }),
    run: (signal) => exporter.run(kafka, groupId, signal),
  };
}
