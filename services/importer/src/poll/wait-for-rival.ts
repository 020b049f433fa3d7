import { describeTopics, type Kafka } from '@topickeep/kafka';
import { pause } from '@topickeep/runtime';
import { logRanges } from '../position/topic-state.ts';

const LONGEST_PAUSE_MS = 400;
/** Other producers may keep a topic growing for ever. */
const MOST_LOOKS = 10;

/**
 * Lets the importer that won a race finish, by waiting until the topic stops growing. The pauses
 * are random, so two importers that each lost in another partition do not meet again.
 */
export async function waitForRival(kafka: Kafka, name: string, signal: AbortSignal): Promise<void> {
  let before: number | undefined;
  for (let look = 0; look < MOST_LOOKS; look++) {
    const topic = (await describeTopics(kafka, [name], { signal })).get(name);
    if (!topic) return;
    const size = (await logRanges(kafka, topic, signal)).reduce((sum, { end }) => sum + end, 0);
    if (size === before) return;
    before = size;
    await pause(LONGEST_PAUSE_MS * (0.25 + 0.75 * Math.random()), signal);
  }
}
