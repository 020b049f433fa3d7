import { errorOf, KafkaError, throwOnError } from './kafka-error.ts';
import type { Kafka } from './kafka.ts';
import {
  FETCH_BY_ID_VERSION,
  fetchApi,
  type FetchPosition,
  type FetchRequest,
  type PartitionData,
} from './protocol/fetch.ts';
import { partitionName } from './settings.ts';

const TRANSFER_TIMEOUT_MS = 15_000;
const INCONSISTENT_TOPIC_ID = 103;

export interface Fetched<Position extends FetchPosition = FetchPosition> extends PartitionData {
  /** The very object that was asked for. */
  position: Position;
  error: KafkaError | undefined;
}

/**
 * One attempt to fetch raw batches from one broker. What it returns is of the topic ids that were
 * asked for, also where the broker can only fetch by name.
 */
export async function fetchFromBroker<Position extends FetchPosition>(
  kafka: Kafka,
  nodeId: number,
  request: FetchRequest & { positions: Position[] },
  lane: string,
  allocate?: (size: number) => Buffer,
): Promise<Fetched<Position>[]> {
  const connection = await kafka.connectionTo(nodeId, lane);
  const positions: Position[] = request.positions;
  const byId =
    connection.versionOf(fetchApi) >= FETCH_BY_ID_VERSION &&
    positions.every((position) => position.topicId !== '');
  const api = byId ? fetchApi : { ...fetchApi, maxVersion: FETCH_BY_ID_VERSION - 1 };
  const timeoutMs = request.maxWaitMs + TRANSFER_TIMEOUT_MS;
  const response = await connection.send(api, request, { timeoutMs, allocate });
  throwOnError(response.errorCode, { action: `fetch from broker ${nodeId}` });

  const asked = new Map(positions.map((p) => [`${byId ? p.topicId : p.topic}/${p.partition}`, p]));
  const fetched = response.topics.flatMap(({ reference, partitions }) =>
    partitions.flatMap((data) => {
      const position = asked.get(`${reference}/${data.partition}`);
      return position ? [{ ...data, position, error: readError(data.errorCode, position) }] : [];
    }),
  );
  return byId ? fetched : confirmTopicIds(kafka, fetched);
}

function readError(code: number, position: FetchPosition): KafkaError | undefined {
  if (code === 0) return undefined;
  const needs = `Read on topic ${position.topic}`;
  return errorOf(code, { action: `read ${partitionName(position)}`, needs });
}

/** A fetch by name may have read a topic that was recreated since we looked. */
async function confirmTopicIds<T extends Fetched>(kafka: Kafka, fetched: T[]): Promise<T[]> {
  const doubtful = (data: T): boolean => data.recordSet.length > 0 && data.position.topicId !== '';
  const names = new Set(fetched.filter(doubtful).map((data) => data.position.topic));
  if (names.size === 0) return fetched;
  const { topics } = await kafka.readMetadata([...names]);
  const ids = new Map(topics.map((topic) => [topic.name, topic.id]));
  return fetched.map((data) =>
    doubtful(data) && ids.get(data.position.topic) !== data.position.topicId
      ? {
          ...data,
          recordSet: Buffer.alloc(0),
          error: readError(INCONSISTENT_TOPIC_ID, data.position),
        }
      : data,
  );
}
