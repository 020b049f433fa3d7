/** The three ciphers of encryption rules, in the forms that Google's Tink gives them. */
import { createDecipheriv, createSecretKey, type CipherGCMTypes } from 'node:crypto';
import { BLOCK_BYTES, sivCipher } from './siv.ts';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Takes at least `overheadBytes`. Gives undefined for bytes that this key did not encrypt. */
export type Cipher = (sealed: Buffer) => Buffer | undefined;

export interface Algorithm {
  name: string;
  keyBytes: number;
  /** How much longer a ciphertext is than its plaintext. */
  overheadBytes: number;
  withKey(key: Buffer): Cipher;
}

export const ALGORITHMS: Algorithm[] = [
  { name: 'AES256_GCM', keyBytes: 32, overheadBytes: NONCE_BYTES + TAG_BYTES, withKey: gcmCipher },
  { name: 'AES128_GCM', keyBytes: 16, overheadBytes: NONCE_BYTES + TAG_BYTES, withKey: gcmCipher },
  { name: 'AES256_SIV', keyBytes: 64, overheadBytes: BLOCK_BYTES, withKey: sivCipher },
];

/**
 * An unwrapped data key is a Protobuf message of Tink's, which ends in the key's length and the key.
 * Gives undefined for anything else.
 */
export function cipherOf({ keyBytes, withKey }: Algorithm, dataKey: Buffer): Cipher | undefined {
  return dataKey.at(-keyBytes - 1) === keyBytes ? withKey(dataKey.subarray(-keyBytes)) : undefined;
}

function gcmCipher(bytes: Buffer): Cipher {
  const [name, key] = [`aes-${bytes.length * 8}-gcm` as CipherGCMTypes, createSecretKey(bytes)];
  return (sealed) => {
    const decipher = createDecipheriv(name, key, sealed.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      decipher.final();
      return plain;
    } catch {
      return undefined;
    }
  };
}
