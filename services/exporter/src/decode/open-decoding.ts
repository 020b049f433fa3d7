import type { Values } from '@topickeep/config';
import { ONE_SHOT_PATIENCE_MS, openRegistry } from '@topickeep/host';
import type { RegistryValues, Session } from '@topickeep/host';
import { TopickeepError, usageError } from '@topickeep/runtime';
import { archivedSchemas, registrySource, ValueSchemas } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import type { exportingOptions } from '../options.ts';
import type { RowOptions } from './rows.ts';

export async function openDecoding(
  values: Values<typeof exportingOptions> & RegistryValues,
  archive: ObjectStore | undefined,
  { log, signal }: Session,
): Promise<RowOptions> {
  const { valueFormat, keyFormat, schemaContext: context, decryptFields, kmsConfig } = values;
  const registry = await openRegistry(values);
  const onCaveat = (message: string): void => log.warn(message);
  const schemas = archive
    ? await archivedSchemas(archive, { context, registry, onCaveat }, signal)
    : registry && new ValueSchemas(registrySource(registry), { context });
  if (!decryptFields) return { valueFormat, keyFormat, schemas };
  if (!schemas) throw archive ? noArchivedSchemas() : noRegistry();
  const { fieldDecryptor } = await import('@topickeep/schemas/decrypt');
  // A service gives up too, so that it shows the partition as failed before it tries again.
  const keys = { archive, registry, kmsConfig, patienceMs: ONE_SHOT_PATIENCE_MS, signal };
  return { valueFormat, keyFormat, schemas, decryptor: fieldDecryptor(schemas, keys) };
}

function noArchivedSchemas(): TopickeepError {
  return new TopickeepError('refused', 'The archive has no schemas or keys to decrypt with', {
    nextStep: 'A backup saves them when it is given --schema-registry.',
  });
}

function noRegistry(): TopickeepError {
  const message = '--decrypt-fields needs the schemas and their keys';
  return usageError(message, 'Give --schema-registry, or export with --from-archive.');
}
