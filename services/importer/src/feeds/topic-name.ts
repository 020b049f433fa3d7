import { OWN_TOPIC_PREFIX } from '@topickeep/kafka';
import { usageError } from '@topickeep/runtime';

const MAX_LENGTH = 249;

/**
 * Replaces each character that Kafka does not allow with `_`. A character outside ASCII also gets
 * its code in hex, or all names in another script would differ only in length.
 */
export function topicNameOf(prefix: string, table: string): string {
  const legal = table.replace(/[^\w.-]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    return code < 0x80 ? '_' : `_${code.toString(16)}`;
  });
  return prefix + legal;
}

export function assertTopicName(topic: string): void {
  const problem = problemOf(topic);
  if (!problem) return;
  throw usageError(
    `An import cannot write to a topic named "${topic}": ${problem}`,
    'Change --topic-prefix, or name the topic of a single table with --topic.',
  );
}

function problemOf(topic: string): string | undefined {
  if (/[^\w.-]/.test(topic)) return 'Kafka allows only letters, digits, ".", "_" and "-"';
  if (topic.length > MAX_LENGTH) return `Kafka allows at most ${MAX_LENGTH} characters`;
  const isReserved = /^(\.\.?|_schemas|__consumer_offsets|__transaction_state)$/.test(topic);
  return isReserved || topic.startsWith(OWN_TOPIC_PREFIX) ? 'the name is reserved' : undefined;
}
