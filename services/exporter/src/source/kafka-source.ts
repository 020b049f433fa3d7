import { partitionsOf, readLogRanges, TopicWatch } from '@topickeep/consumer';
import { decodeRecords, logRange, partitionName, readBatches, type Kafka } from '@topickeep/kafka';
import { describeRange, errorFinding, finding, type NameSelection } from '@topickeep/layout';
import type { Finding } from '@topickeep/contracts';
import { TopickeepError } from '@topickeep/runtime';
import type { RecordSource, SourcePartition } from './source.ts';

/** One partition without a leader must not hold up the others for long. */
const OFFSETS_PATIENCE_MS = 5000;

export function kafkaSource(
  kafka: Kafka,
  selection: NameSelection,
  /** The topics that the export itself writes to. */
  ownTopics: (string | undefined)[],
): RecordSource {
  const watch = new TopicWatch(kafka, selection);
  return {
    isArchive: false,

    async partitions(signal) {
      const topics = await kafka.retry(() => watch.refresh(), { signal });
      const all = partitionsOf(topics.filter(({ name }) => !ownTopics.includes(name)));
      const rangeOf = await readLogRanges(kafka, all, { signal, patienceMs: OFFSETS_PATIENCE_MS });
      const [partitions, findings]: [SourcePartition[], Finding[]] = [[], []];
      for (const where of all) {
        try {
          partitions.push({ ...where, ...rangeOf(where) });
        } catch (error) {
          const about = { topic: where.topic, partition: where.partition };
          findings.push(errorFinding('failure', 'partition-failed', error, about));
        }
      }
      return { partitions, findings };
    },

    async *read(where, range, onFinding, signal) {
      const { start } = await logRange(kafka, where, { signal });
      if (start > range.start)
        onFinding(lost(where, { start: range.start, end: Math.min(start, range.end) }));
      const options = { signal, topicId: where.topicId, committedOnly: true };
      for (let offset = Math.max(start, range.start); offset < range.end;) {
        const page = await readBatches(kafka, where, offset, options);
        // Records of a whole page would live long enough to fill the old generation of the heap.
        for (const batch of page.batches) {
          const records = await decodeRecords(batch);
          yield records.filter((record) => record.offset >= offset && record.offset < range.end);
        }
        // A new leader may not yet show all of the old leader's records. Going on would skip them.
        if (page.nextOffset === offset) {
          const message = `${partitionName(where)} ends at offset ${offset} for now`;
          throw new TopickeepError('unavailable', message);
        }
        offset = page.nextOffset;
      }
    },
  };
}

function lost(
  { topic, partition }: SourcePartition,
  range: { start: number; end: number },
): Finding {
  return finding('damage', 'lost', {
    topic,
    partition,
    startOffset: range.start,
    endOffset: range.end,
    message: `${topic}/${partition}, ${describeRange(range)}: Kafka deleted them before they were exported`,
    nextStep: 'Raise the retention or keep the export running.',
  });
}
