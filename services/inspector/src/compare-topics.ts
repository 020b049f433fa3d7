/** Pairs each archived topic with its topic in a cluster, and compares them. */
import type { Finding } from '@topickeep/contracts';
import { describeTopics, type TopicMetadata } from '@topickeep/kafka';
import { errorFinding, finding, isTopicName, type TopicContents } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import { readConfigs } from '@topickeep/target';
import pLimit from 'p-limit';
import {
  comparePartition,
  looksRestored,
  type CompareContext,
  type Comparison,
} from './compare-cluster.ts';
import type { TopicSurvey } from './survey.ts';

const PARALLEL = 4;

export interface Surveyed {
  contents: TopicContents;
  survey: TopicSurvey;
}

export async function compareTopics(
  context: CompareContext,
  surveyed: Surveyed[],
  topicPrefix: string,
  onProgress: (bytes: number) => void,
): Promise<{ compared: number; findings: Finding[] }> {
  const { kafka, control, signal } = context;
  const byTarget = Map.groupBy(surveyed, ({ contents }) => topicPrefix + contents.topic);
  const topics = await describeTopics(kafka, [...byTarget.keys()].filter(isTopicName), { signal });
  await control.catchUp(signal);
  const limit = pLimit(PARALLEL);
  const results = await pLimit(PARALLEL).map(byTarget, async ([target, generations]) => {
    const live = topics.get(target);
    const { topic } = (generations[0] as Surveyed).contents;
    if (!live)
      return [{ compared: 0, findings: [absent(topic, `The cluster has no topic ${target}`)] }];
    const { comparison, survey } = await pair(context, live, generations);
    return limit.map(survey.partitions, async (partition) => {
      try {
        if (partition.partition < live.partitions.length)
          return await comparePartition(context, comparison, partition);
        return {
          compared: 0,
          findings: [absent(topic, `Topic ${target} has no partition ${partition.partition}`)],
        };
      } catch (error) {
        if (!isErrorKind(error, 'denied', 'damaged', 'refused')) throw error;
        return {
          compared: 0,
          findings: [
            errorFinding('damage', 'not-compared', error, {
              topic,
              partition: partition.partition,
            }),
          ],
        };
      } finally {
        onProgress(partition.bytes);
      }
    });
  });
  return {
    compared: results.flat().reduce((sum, { compared }) => sum + compared, 0),
    findings: results.flat().flatMap(({ findings }) => findings),
  };
}

/** The generation that the topic is the source of; else the one it claims; else the newest. */
async function pair(
  context: CompareContext,
  live: TopicMetadata,
  generations: Surveyed[],
): Promise<{ comparison: Comparison; survey: TopicSurvey }> {
  const target = { target: live.name, targetId: live.id };
  const claim = context.control.claimOf(target);
  const source = generations.findLast(
    ({ contents }) => live.id !== '' && contents.record?.topicId === live.id,
  );
  const claimed = generations.find(({ contents }) => contents.generation === claim?.generation);
  const { contents, survey } = source ?? claimed ?? (generations.at(-1) as Surveyed);
  const restored =
    !source &&
    (claim !== undefined || (await looksRestored(context, live.name, live.partitions.length)));
  const policy = (await readConfigs(context, live.name))?.effective['cleanup.policy'] ?? '';
  return {
    survey,
    comparison: { ...target, contents, restored, claim, compacted: policy.includes('compact') },
  };
}

function absent(topic: string, message: string): Finding {
  const nextStep =
    'Check --brokers and --topic-prefix, or leave the topic out with --topics-regex.';
  return finding('damage', 'not-in-cluster', { topic, message, nextStep });
}
