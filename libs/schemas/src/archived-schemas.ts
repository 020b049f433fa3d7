import { schemaHistory } from '@topickeep/layout';
import type { ObjectStore } from '@topickeep/store';
import { archiveSource, ValueSchemas } from './value-decoder.ts';

/** Decodes with the newest schemas in an archive. Undefined if it has none. */
export async function archivedSchemas(
  store: ObjectStore,
  signal?: AbortSignal,
): Promise<ValueSchemas | undefined> {
  const record = await schemaHistory(store).find({}, signal);
  return record && new ValueSchemas(archiveSource(record));
}
