/** The floor: fetches every byte and does nothing with it. */
import { fetchFromBroker, Kafka, splitBatches } from '@topickeep/kafka';
import { silentLogger as log } from '@topickeep/runtime';
import type { Job } from '../contender.ts';

const FETCH_BYTES = 4 * 1024 * 1024;

const { brokers, topic, ends }: Job = JSON.parse(process.argv[3] ?? '');
const kafka = new Kafka({ brokers: [brokers], log, clientLog: log, patienceMs: 10_000 });
const { leader, topicId } = await kafka.leaderOf({ topic, partition: 0 });
let positions = ends.map((end, partition) => ({
  topic,
  topicId,
  partition,
  offset: 0,
  end,
  leaderEpoch: -1,
  lastEpoch: -1,
}));

while ((positions = positions.filter(({ offset, end }) => offset < end)).length > 0) {
  const request = {
    positions,
    committedOnly: true,
    maxWaitMs: 50,
    maxBytes: FETCH_BYTES,
    partitionMaxBytes: FETCH_BYTES,
  };
  for (const { position, recordSet, error } of await fetchFromBroker<(typeof positions)[number]>(
    kafka,
    leader,
    request,
    'fetch',
  )) {
    if (error) throw error;
    position.offset = (splitBatches(recordSet).at(-1)?.lastOffset ?? position.offset - 1) + 1;
  }
}
kafka.close();
