import type { Finding } from '@topickeep/contracts';
import {
  candidatesAmong,
  finding,
  readChainEnd,
  readChainRuns,
  readKnownEnd,
  readSelectedTopics,
  type NameSelection,
  type TopicContents,
} from '@topickeep/layout';
import type { ValueSchemas } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import type { RecordSource, SourcePartition } from './source.ts';

/**
 * Reads the generation of each topic that a restore would take. Partitions carry Kafka's topic id,
 * so that a live export can continue from the same checkpoints.
 */
export function archiveSource(
  store: ObjectStore,
  selection: NameSelection,
  schemas?: ValueSchemas,
): RecordSource {
  let topics = new Map<string, TopicContents>();
  return {
    isArchive: true,

    async partitions(signal) {
      const { topics: all, unmatched: findings } = await readSelectedTopics(
        store,
        selection,
        signal,
      );
      topics = new Map();
      const lives = Map.groupBy(all, (contents) => contents.topic);
      for (const [topic, generations] of lives) {
        const candidates = await candidatesAmong({ store, signal }, generations);
        topics.set(topic, candidates.at(-1) as TopicContents);
        if (candidates.length > 1) findings.push(doubtful(topic, candidates));
      }
      await schemas?.prepare?.([...topics.values()]);
      const partitions: SourcePartition[] = [];
      for (const { topic, record, segments, partitionCount } of topics.values()) {
        const mayTrail =
          lives.get(topic)?.filter((one) => one.record?.topicId === record?.topicId).length === 1;
        for (let partition = 0; partition < partitionCount; partition++) {
          const [listed, known] = [segments.get(partition) ?? [], record?.partitions[partition]];
          const chainEnd = await readChainEnd(store, listed, { signal });
          const start = known?.start ?? listed[0]?.start ?? 0;
          const knownEnd = await readKnownEnd({ store, signal }, listed, known);
          const end = Math.max(chainEnd?.end ?? 0, knownEnd ?? 0);
          const topicId = record?.topicId ?? '';
          partitions.push({ topic, topicId, partition, start, end, mayTrail });
        }
      }
      return { partitions, findings };
    },

    read({ topic, partition }, { start, end }, onFinding, signal) {
      const contents = topics.get(topic) as TopicContents;
      const options = {
        resumeAt: start,
        chainEnd: end,
        filter: { endOffset: end },
        onFinding,
        final: true,
        signal,
      };
      const segments = contents.segments.get(partition) ?? [];
      return readChainRuns(store, { ...contents, partition }, segments, options);
    },
  };
}

function doubtful(topic: string, candidates: TopicContents[]): Finding {
  const numbers = candidates.map(({ generation }) => generation);
  return finding('damage', 'other-generations', {
    topic,
    message: `Generations ${numbers.join(' and ')} of ${topic} could each be meant, and only the last is exported`,
    nextStep: 'To export another, restore it with --generation and export that topic.',
  });
}
