import { TopickeepError } from '@topickeep/runtime';
import type { Checkpoint } from './checkpoints.ts';
import type { LakeSettings } from './settings.ts';

/** Files are never rewritten, so a column would have ciphertext in some and plaintext in others. */
export function assertSameDecryption(
  { decrypted = false }: Checkpoint,
  { decoding }: Pick<LakeSettings, 'decoding'>,
  topic: string,
): void {
  if (decrypted === (decoding.decryptor !== undefined)) return;
  const [begun, goOn] = decrypted ? ['with', 'Give the flag'] : ['without', 'Leave the flag out'];
  const message = `The lake's files of ${topic} were written ${begun} --decrypt-fields, and plaintext and ciphertext would be mixed`;
  throw new TopickeepError('refused', message, { nextStep: `${goOn}, or export to a new prefix.` });
}
