/** Decrypts the records of an id that has had several sets of rules, as a record names none. */
import { isErrorKind } from '@topickeep/runtime';
import type { Decrypt } from './schema-decryptor.ts';

/**
 * Every cipher authenticates, so only rules that were applied can be undone. Ciphertext is longer
 * than its plaintext, so the shortest result is that of the rules which cover the most fields.
 */
export function anyOf(decryptors: Decrypt[]): Decrypt {
  if (decryptors.length <= 1) return decryptors[0] ?? ((bytes) => bytes);
  return async (bytes) => {
    let shortest = bytes;
    const failures: unknown[] = [];
    for (const decrypt of decryptors) {
      try {
        const plain = await decrypt(bytes);
        if (plain.length < shortest.length) shortest = plain;
      } catch (error) {
        if (!isErrorKind(error, 'damaged', 'denied', 'refused')) throw error;
        failures.push(error);
      }
    }
    if (shortest !== bytes || failures.length === 0) return shortest;
    // A key that the KMS has refused may be the right one, so the record is not at fault.
    throw failures.find((error) => !isErrorKind(error, 'damaged')) ?? failures[0];
  };
}
