import type { Values } from '@topickeep/config';
import type { Session } from '@topickeep/host';
import type { Worker } from '@topickeep/rpc';
import { TopickeepError } from '@topickeep/runtime';
import type { importerOptions } from './options.ts';

export async function createWorker(
  _values: Values<typeof importerOptions>,
  _session: Session,
): Promise<Worker> {
  throw new TopickeepError('refused', 'This build cannot import yet');
}
