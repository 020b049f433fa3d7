/** Where exported records come from. The later stages know nothing of Kafka or the archive. */
import type { Finding } from '@topickeep/contracts';
import type { KafkaRecord, TopicPartition } from '@topickeep/kafka';

export interface SourcePartition extends TopicPartition {
  /** The id is empty if unknown. A recreated topic has a new id, and is exported anew. */
  topicId: string;
  /** The offsets that can be read now. */
  start: number;
  end: number;
  /** An export from Kafka may be ahead of `end`, as the archive knows of no cut-back log. */
  mayTrail?: boolean;
}

export interface RecordSource {
  /** An archive may gain records that it lacked, or hold some that Kafka has deleted. */
  readonly isArchive: boolean;
  /** Lists the selected topics' partitions. A partition that cannot be read becomes a finding. */
  partitions(signal: AbortSignal): Promise<{ partitions: SourcePartition[]; findings: Finding[] }>;
  /**
   * Reads a range's committed records in order, and reports the offsets that the source lacks.
   * They come a batch or a block at a time, because a promise for each record is slow.
   */
  read(
    partition: SourcePartition,
    range: { start: number; end: number },
    onFinding: (finding: Finding) => void,
    signal: AbortSignal,
  ): AsyncIterable<Iterable<KafkaRecord>>;
}
