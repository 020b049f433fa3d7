import type { DataKey, Kek } from '@topickeep/layout';

export const DEFAULT_ALGORITHM = 'AES256_GCM';
export const ALGORITHMS = [DEFAULT_ALGORITHM, 'AES128_GCM', 'AES256_SIV'];

/** What a client asks the registry for, when it needs a data key. */
export type KeyId = Pick<DataKey, 'kekName' | 'subject' | 'algorithm' | 'version'>;

/** The versions of one key, which rotation adds to. */
export type Series = Omit<KeyId, 'version'>;

export function seriesOf({ kekName, subject, algorithm }: Series): string {
  return JSON.stringify([kekName, subject, algorithm]);
}

/** Names the place in a registry that holds one data key. */
export function slotOf(id: KeyId): string {
  return `${seriesOf(id)}${id.version}`;
}

export function describeSeries({ kekName, subject, algorithm }: Series): string {
  return `${subject} (${algorithm}, KEK ${kekName})`;
}

export function describeKey({ kekName, subject, algorithm, version }: KeyId): string {
  return `${subject} version ${version} (${algorithm}, KEK ${kekName})`;
}

/** Whether two records name one key in a KMS. Their other fields can be edited at any time. */
export function isSameKek(a: Kek, b: Kek): boolean {
  return a.name === b.name && a.kmsType === b.kmsType && a.kmsKeyId === b.kmsKeyId;
}

/** Compares the wrapped forms of two keys of one slot. Only the KMS could compare the keys. */
export function isSameKey(a: DataKey, b: DataKey): boolean {
  return a.encryptedKeyMaterial === b.encryptedKeyMaterial;
}
