/** What the stand-in registry needs to act for a shared KEK of the type `local-kms`. */
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

/** The secret from which every `local-kms` KEK of the tests is derived. */
export const SECRET = 'a secret for tests';

const KEK = Buffer.from(hkdfSync('sha256', SECRET, '', '', 16));
const [IV_BYTES, TAG_BYTES] = [12, 16];

/** A data key is a Tink message, whose key bytes are field 3 for GCM and field 2 for SIV. */
const KEY_HEADS = { AES128_GCM: [0x1a, 16], AES256_GCM: [0x1a, 32], AES256_SIV: [0x12, 64] };

export function generateKey(algorithm) {
  const [tag, length] = KEY_HEADS[algorithm];
  return Buffer.concat([Buffer.of(tag, length), randomBytes(length)]);
}

export function wrap(key) {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv('aes-128-gcm', KEK, iv);
  const parts = [iv, cipher.update(key), cipher.final(), cipher.getAuthTag()];
  return Buffer.concat(parts).toString('base64');
}

/** Takes and gives base64, as the registry's answers have it. */
export function unwrap(wrapped) {
  const bytes = Buffer.from(wrapped, 'base64');
  const cipher = createDecipheriv('aes-128-gcm', KEK, bytes.subarray(0, IV_BYTES));
  cipher.setAuthTag(bytes.subarray(-TAG_BYTES));
  const key = [cipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), cipher.final()];
  return Buffer.concat(key).toString('base64');
}
