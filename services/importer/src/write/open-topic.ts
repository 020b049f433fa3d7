import { describeConfigs, ensureTopic, waitForTopics } from '@topickeep/kafka';
import type { Kafka, NewTopic, TopicMetadata } from '@topickeep/kafka';

export type TopicShape = Omit<NewTopic, 'name'>;

/** Creates the topic unless it exists. An existing topic keeps its partitions and its settings. */
export async function openTopic(
  kafka: Kafka,
  name: string,
  shape: TopicShape,
  signal: AbortSignal,
): Promise<TopicMetadata> {
  const topic = await ensureTopic(kafka, { name, ...shape }, { signal });
  if (topic.partitions.length > 0) return topic;
  const ready = await waitForTopics(kafka, [{ name, partitionCount: 1 }], { signal });
  return ready.get(name) ?? topic;
}

/** The size of the largest batch that the topic takes, if this Kafka user may read its settings. */
export async function batchLimitOf(
  kafka: Kafka,
  topic: string,
  signal: AbortSignal,
): Promise<number | undefined> {
  const configs = (await describeConfigs(kafka, [topic], { signal })).get(topic);
  const limit = configs && 'effective' in configs && configs.effective['max.message.bytes'];
  return limit ? Number(limit) : undefined;
}
