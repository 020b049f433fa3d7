import { errorOf, isKafkaError, KafkaError, throwOnError } from './kafka-error.ts';
import type { CallOptions, Kafka } from './kafka.ts';
import { createPartitionsApi, createTopicsApi } from './protocol/kafkajs-apis.ts';
import type { TopicMetadata } from './protocol/metadata.ts';

const CONTROLLER_TIMEOUT_MS = 12_000;
/** A controller takes at most 10,000 metadata records in one request. */
const PARTITIONS_PER_REQUEST = 2000;
const UNKNOWN_TOPIC = 3;
const NO_LEADER = 5;

/** Topics that topickeep makes for itself start with this. */
export const OWN_TOPIC_PREFIX = '__topickeep_';

export interface NewTopic {
  name: string;
  partitionCount: number;
  /** -1 takes the broker's default. */
  replicationFactor: number;
  configs: Record<string, string>;
}

/** The named topics that exist, by name. */
export async function describeTopics(
  kafka: Kafka,
  names: string[],
  options?: CallOptions,
): Promise<Map<string, TopicMetadata>> {
  return kafka.retry(async () => {
    const { topics } = await kafka.readMetadata(names);
    const existing = topics.filter((topic) => topic.errorCode !== UNKNOWN_TOPIC);
    for (const { name, errorCode } of existing) {
      throwOnError(errorCode, {
        action: `describe topic ${name}`,
        needs: `Describe on topic ${name}`,
      });
    }
    return new Map(existing.map((topic) => [topic.name, topic]));
  }, options);
}

/** Returns the refusal of each topic that was not created. One that exists already is refused. */
export async function createTopics(
  kafka: Kafka,
  topics: NewTopic[],
  options: CallOptions & { validateOnly?: boolean } = {},
): Promise<Map<string, KafkaError>> {
  const refusals = new Map<string, KafkaError>();
  for (let wanted of inRequests(topics)) {
    await kafka.retry(async () => {
      const errors = await askToCreate(kafka, wanted, options.validateOnly ?? false);
      const mayPass = [...errors.values()].find((error) => error.kind === 'unavailable');
      for (const [name, error] of errors)
        if (error.kind !== 'unavailable') refusals.set(name, error);
      wanted = wanted.filter((topic) => errors.has(topic.name) && !refusals.has(topic.name));
      if (mayPass) throw mayPass;
    }, options);
  }
  return refusals;
}

/** Creates a topic unless it exists, and waits until it can be written. */
export async function ensureTopic(
  kafka: Kafka,
  topic: NewTopic,
  options?: CallOptions,
): Promise<TopicMetadata> {
  const existing = (await describeTopics(kafka, [topic.name], options)).get(topic.name);
  if (existing) return existing;
  const refusal = (await createTopics(kafka, [topic], options)).get(topic.name);
  if (refusal && !isKafkaError(refusal, 'TOPIC_ALREADY_EXISTS')) throw refusal;
  const ready = await waitForTopics(kafka, [{ name: topic.name, partitionCount: 1 }], options);
  return ready.get(topic.name) as TopicMetadata;
}

/** Brokers learn of a new topic or partition a moment after the controller has made it. */
export function waitForTopics(
  kafka: Kafka,
  topics: Pick<NewTopic, 'name' | 'partitionCount'>[],
  options?: CallOptions,
): Promise<Map<string, TopicMetadata>> {
  return kafka.retry(async () => {
    const names = topics.map((topic) => topic.name);
    const found = await describeTopics(kafka, names, { ...options, patienceMs: 0 });
    for (const { name, partitionCount } of topics) {
      const partitions = found.get(name)?.partitions ?? [];
      if (partitions.length < partitionCount || partitions.some(({ leader }) => leader < 0)) {
        throw new KafkaError(NO_LEADER, { action: `use the new topic ${name}` });
      }
    }
    return found;
  }, options);
}

/** Raises a topic's partition count, unless it is that high already. */
export async function growTopic(
  kafka: Kafka,
  topic: string,
  count: number,
  options?: CallOptions,
): Promise<void> {
  await kafka.retry(async () => {
    const { controller, topics } = await kafka.readMetadata([topic]);
    if ((topics[0]?.partitions.length ?? 0) >= count) return;
    const { topicErrors } = await kafka.send(controller, createPartitionsApi, {
      topicPartitions: [{ topic, count }],
      validateOnly: false,
      timeout: CONTROLLER_TIMEOUT_MS,
    });
    const error = errorOf(topicErrors[0]?.errorCode ?? 0, {
      action: `add partitions to topic ${topic}`,
      needs: `Alter on topic ${topic}`,
      detail: topicErrors[0]?.errorMessage,
    });
    // Someone else may have added them first.
    if (error && !isKafkaError(error, 'INVALID_PARTITIONS')) throw error;
  }, options);
  await waitForTopics(kafka, [{ name: topic, partitionCount: count }], options);
}

async function askToCreate(
  kafka: Kafka,
  topics: NewTopic[],
  validateOnly: boolean,
): Promise<Map<string, KafkaError>> {
  const { controller } = await kafka.readMetadata([]);
  const { topicErrors } = await kafka.send(controller, createTopicsApi, {
    topics: topics.map((topic) => ({
      topic: topic.name,
      numPartitions: topic.partitionCount,
      replicationFactor: topic.replicationFactor,
      configEntries: Object.entries(topic.configs).map(([name, value]) => ({ name, value })),
    })),
    validateOnly,
    timeout: CONTROLLER_TIMEOUT_MS,
  });
  const errors = new Map<string, KafkaError>();
  for (const { topic, errorCode, errorMessage: detail } of topicErrors) {
    const needs = `Create on topic ${topic}`;
    const error = errorOf(errorCode, { action: `create topic ${topic}`, needs, detail });
    if (error) errors.set(topic, error);
  }
  return errors;
}

function* inRequests(topics: NewTopic[]): Generator<NewTopic[]> {
  let request: NewTopic[] = [];
  let records = 0;
  for (const topic of topics) {
    const weight = topic.partitionCount + Object.keys(topic.configs).length;
    if (request.length > 0 && records + weight > PARTITIONS_PER_REQUEST) {
      yield request;
      [request, records] = [[], 0];
    }
    request.push(topic);
    records += weight;
  }
  if (request.length > 0) yield request;
}
