import type { Values } from '@topickeep/config';
import { openKafka, type Session } from '@topickeep/host';
import { isShortfall } from '@topickeep/layout/findings';
import type { Worker } from '@topickeep/rpc';
import type { importerOptions } from './options.ts';
import { createImporter } from './wiring.ts';

export async function createWorker(
  values: Values<typeof importerOptions>,
  session: Session,
): Promise<Worker> {
  const importer = await createImporter(values, await openKafka(values, session), session);
  return {
    kind: 'WORKER_KIND_IMPORTER',
    status: () => ({
      failures: importer.findings().filter(isShortfall),
      notes: importer.findings().filter((found) => !isShortfall(found)),
    }),
    run: (signal) => importer.run(signal),
  };
}
