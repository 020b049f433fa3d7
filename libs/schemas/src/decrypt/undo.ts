/** Undoes the rules of one field, or of a whole payload. */
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { DataKeys } from './keys/data-keys.ts';
import type { Rule } from './rules.ts';

/** A zero byte, and the version of the data key in four more. */
const VERSION_BYTES = 5;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Gives the plaintext of stored bytes. A string holds its ciphertext in base64. */
export type Undo = (stored: Buffer, isText: boolean) => Buffer;

/**
 * A rule that is not sure passes over what cannot be its ciphertext. Any other failure of such a rule
 * is forgiven only if the next rule succeeds, which proves that this one was never applied.
 */
export function undoOf(rules: Rule[], keys: DataKeys, place: string): Undo {
  return (stored, isText) => {
    let value = stored;
    let failure: string | undefined;
    for (const rule of rules) {
      const sealed = sealedIn(value, isText, rule);
      if (!sealed && !rule.isSure) continue;
      try {
        if (!sealed)
          throw new TopickeepError('damaged', `it is no ciphertext of the rule ${rule.name}`);
        value = keys.open(rule, sealed.version, sealed.bytes);
        failure = undefined;
      } catch (error) {
        if (!isErrorKind(error, 'damaged')) throw error;
        failure = failure && !sealed ? failure : error.message;
        if (rule.isSure) break;
      }
    }
    if (failure) throw new TopickeepError('damaged', `in ${place}, ${failure}`);
    return value;
  };
}

export function sealedIn(
  stored: Buffer,
  isText: boolean,
  { isRotated, algorithm }: Rule,
): { version: number; bytes: Buffer } | undefined {
  const bytes = isText ? fromBase64(stored.toString('latin1')) : stored;
  const start = isRotated ? VERSION_BYTES : 0;
  if (!bytes || bytes.length < start + algorithm.overheadBytes) return undefined;
  if (!isRotated) return { version: 1, bytes };
  const version = bytes.readInt32BE(1);
  return bytes[0] === 0 && version > 0 ? { version, bytes: bytes.subarray(start) } : undefined;
}

/** Node's own decoder would skip the signs that are not base64. */
function fromBase64(text: string): Buffer | undefined {
  return text.length % 4 === 0 && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
}
