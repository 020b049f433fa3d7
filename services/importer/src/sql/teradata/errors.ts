import { TopickeepError, type ErrorKind } from '@topickeep/runtime';
import type { Address } from '../address.ts';
import { connectionError, NEXT_STEPS } from '../faults.ts';

/** By error number. These messages name objects and settings. Any other may quote a row's value. */
const KNOWN: [numbers: number[], kind: ErrorKind, nextStep: string][] = [
  [[8017], 'denied', NEXT_STEPS.logIn],
  [[3523, 5315], 'denied', NEXT_STEPS.grant],
  [[3802], 'not-found', NEXT_STEPS.database],
  [[3807], 'not-found', NEXT_STEPS.table],
  [[2631, 2825, 2828, 3111, 3120, 3598, 3897, 8024], 'unavailable', NEXT_STEPS.wait],
  [[3515], 'usage', NEXT_STEPS.alias],
  [[3706, 3707, 3810, 5628], 'refused', NEXT_STEPS.query],
];

/** The driver's message has tags in brackets, a sentence, and then a stack of its Go code. */
export function teradataError(error: unknown, address: Address, action: string): TopickeepError {
  if (error instanceof TopickeepError) return error;
  const text = error instanceof Error ? error.message : String(error);
  const sentence = /^(?:\[[^\]]*\]\s*)*(.*)/.exec(text)?.[1] ?? '';
  if (!text.includes('[Teradata Database]')) {
    if (/\[Teradata SQL Driver\]|timeout/.test(text)) return connectionError(address, sentence);
    return new TopickeepError('refused', `Cannot ${action}: ${sentence}`, {
      nextStep: 'Check --from.',
    });
  }
  const number = Number(/\[Error (\d+)\]/.exec(text)?.[1]);
  const [, kind, nextStep] = KNOWN.find(([numbers]) => numbers.includes(number)) ?? [];
  if (kind)
    return new TopickeepError(kind, `Cannot ${action}: ${sentence} (${number})`, { nextStep });
  return new TopickeepError('failed', `Cannot ${action}: Teradata answered error ${number}`, {
    nextStep: NEXT_STEPS.client,
  });
}
