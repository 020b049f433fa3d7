import { meter } from '@topickeep/runtime';

export interface RestorerMetrics {
  written(topic: string, records: number, bytes: number): void;
  found(topic: string, kind: string): void;
  /** kafka-data-keep's gauge, for its plans only. */
  atFile(topic: string, partition: number, topicsSha: string, index: number): void;
}

export function createRestorerMetrics(): RestorerMetrics {
  const counter = (
    name: string,
    description: string,
  ): ReturnType<ReturnType<typeof meter>['createCounter']> =>
    meter().createCounter(`topickeep_restorer_${name}_total`, { description });
  const records = counter('records', 'Records written to the target');
  const bytes = counter('bytes', 'Bytes of record batches written to the target');
  const findings = counter('findings', 'Gaps, damage and failures met');
  const fileIndex = meter().createGauge('kafka_data_keep_restore_partition_file_index', {
    description: 'The segment being restored, from 1',
  });
  return {
    written(topic, count, size) {
      records.add(count, { topic });
      bytes.add(size, { topic });
    },
    found: (topic, kind) => findings.add(1, { topic, kind }),
    atFile: (topic, partition, sha, index) =>
      fileIndex.record(index, { topic, partition: String(partition), topics_sha: sha }),
  };
}
