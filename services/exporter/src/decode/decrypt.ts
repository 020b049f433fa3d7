import type { KafkaRecord } from '@topickeep/kafka';
import { undefinedOn } from '@topickeep/runtime';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';

/**
 * Gives a copy of the record with its fields in plaintext, so that a dead letter has the original.
 * Returns a promise only while a schema or a key loads.
 */
export function decryptRecord(
  decryptor: FieldDecryptor,
  topic: string,
  record: KafkaRecord,
): KafkaRecord | Promise<KafkaRecord> {
  const withKey = (key: Buffer | null): KafkaRecord | Promise<KafkaRecord> => {
    const value = decryptor.decrypt(topic, 'value', record);
    return value instanceof Promise
      ? value.then((loaded) => ({ ...record, key, value: loaded }))
      : { ...record, key, value };
  };
  const key = decryptor.decrypt(topic, 'key', record);
  return key instanceof Promise ? key.then(withKey) : withKey(key);
}

/** Gives undefined for a key that cannot be decrypted. */
export function plainKeyOf(
  decryptor: FieldDecryptor,
  topic: string,
  record: KafkaRecord,
): Promise<Buffer | null | undefined> {
  const decrypting = async (): Promise<Buffer | null> => decryptor.decrypt(topic, 'key', record);
  return undefinedOn(decrypting(), 'damaged');
}
