import { isKafkaError, type TopicPartition } from '@topickeep/kafka';
import { formatCount, TopickeepError } from '@topickeep/runtime';
import { TailMoved } from '../position/tail.ts';

export function overtaken(where: TopicPartition): TailMoved {
  return new TailMoved(where, 'has been written to by another importer');
}

export function tooLarge({ topic }: TopicPartition, sealed: Buffer): TopickeepError {
  return new TopickeepError(
    'failed',
    `The next row needs ${formatCount(sealed.length)} bytes, more than topic ${topic} takes`,
    {
      nextStep: `Raise max.message.bytes on the topic, or try --compression zstd. The import goes on from that row.`,
    },
  );
}

export function explainWriteError(error: unknown, where: TopicPartition, sealed: Buffer): unknown {
  const fences = [
    'OUT_OF_ORDER_SEQUENCE_NUMBER',
    'DUPLICATE_SEQUENCE_NUMBER',
    'INVALID_PRODUCER_EPOCH',
  ] as const;
  if (isKafkaError(error, ...fences)) return overtaken(where);
  if (isKafkaError(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'))
    return tooLarge(where, sealed);
  if (!isKafkaError(error, 'INVALID_RECORD')) return error;
  return new TopickeepError(
    'failed',
    `Topic ${where.topic} calls a record invalid, as a compacted topic does one without a key`,
    { nextStep: 'Give a --key-column that is never null, or set cleanup.policy=delete.' },
  );
}
