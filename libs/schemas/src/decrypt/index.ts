/** An entry point of its own, so that only `--decrypt-fields` loads the KMS clients and the rest. */
import type { ObjectStore } from '@topickeep/store';
import { ArchiveDecoder } from '../archive-decoder.ts';
import type { ValueSchemas } from '../decode/value-decoder.ts';
import type { Registry } from '../registry/registry.ts';
import { FieldDecryptor } from './field-decryptor.ts';
import { parseKmsConfig } from './keys/kms-config.ts';
import { Kms } from './keys/kms.ts';
import { keysInArchive } from './sources/in-archive.ts';
import { keysInRegistry } from './sources/in-registry.ts';

export type { FieldDecryptor };

export interface DecryptorOptions {
  /** Keys are looked for in each of these that is given, the archive first. */
  archive?: ObjectStore;
  registry?: Registry;
  /** The KMS drivers' settings, as `name=value,…`. */
  kmsConfig?: string;
  /** How long a KMS that is not available is tried again. */
  patienceMs: number;
  signal?: AbortSignal;
}

export function fieldDecryptor(
  schemas: ValueSchemas,
  { archive: store, registry, kmsConfig, patienceMs, signal }: DecryptorOptions,
): FieldDecryptor {
  const kms = new Kms({ config: parseKmsConfig(kmsConfig), patienceMs, signal });
  const sources = [
    ...(store && schemas instanceof ArchiveDecoder
      ? [keysInArchive({ store, signal }, schemas.finder)]
      : []),
    ...(registry ? [keysInRegistry(registry)] : []),
  ];
  return new FieldDecryptor(schemas, sources, kms);
}
