import {
  readChainEnd,
  readChainRecords,
  readSelectedTopics,
  type NameSelection,
  type TopicContents,
} from '@topickeep/layout';
import type { ObjectStore } from '@topickeep/store';
import type { RecordSource, SourcePartition } from './source.ts';

/** The newest generation of each topic. Its id is Kafka's, so a live export can take over. */
export function archiveSource(store: ObjectStore, selection: NameSelection): RecordSource {
  let topics = new Map<string, TopicContents>();
  return {
    async partitions(signal) {
      topics = new Map(
        (await readSelectedTopics(store, selection, signal)).map((contents) => [
          contents.topic,
          contents,
        ]),
      );
      const partitions: SourcePartition[] = [];
      for (const { topic, record, segments, partitionCount } of topics.values()) {
        for (let partition = 0; partition < partitionCount; partition++) {
          const [listed, known] = [segments.get(partition) ?? [], record?.partitions[partition]];
          const end = Math.max(
            (await readChainEnd(store, listed, { signal }))?.end ?? 0,
            known?.end ?? 0,
          );
          partitions.push({
            topic,
            topicId: record?.topicId ?? '',
            partition,
            start: known?.start ?? listed[0]?.start ?? 0,
            end,
          });
        }
      }
      return { partitions, findings: [] };
    },

    read({ topic, partition }, { start, end }, onFinding, signal) {
      const contents = topics.get(topic) as TopicContents;
      const options = {
        resumeAt: start,
        chainEnd: end,
        filter: { endOffset: end },
        onFinding,
        signal,
      };
      return readChainRecords(
        store,
        { ...contents, partition },
        contents.segments.get(partition) ?? [],
        options,
      );
    },
  };
}
