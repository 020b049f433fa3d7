import {
  commitGroupOffsets,
  fetchGroupOffsets,
  partitionName,
  type GroupOffset,
  type Kafka,
} from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';

/** A group's offsets by `partitionName`. */
export async function currentOffsets(
  kafka: Kafka,
  group: string,
  signal?: AbortSignal,
): Promise<Map<string, GroupOffset>> {
  const offsets = await fetchGroupOffsets(kafka, group, { signal });
  return new Map(offsets.map((offset) => [partitionName(offset), offset]));
}

/** Commits without joining the group, and reads the result back. */
export async function commitAndCheck(
  kafka: Kafka,
  group: string,
  offsets: GroupOffset[],
  signal?: AbortSignal,
): Promise<void> {
  if (offsets.length === 0) return;
  await commitGroupOffsets(kafka, group, offsets, { signal });
  const stored = await currentOffsets(kafka, group, signal);
  const wrong = offsets.find(
    (wanted) => stored.get(partitionName(wanted))?.offset !== wanted.offset,
  );
  if (!wrong) return;
  throw new TopickeepError(
    'conflict',
    `Group ${group} does not have offset ${wrong.offset} in ${partitionName(wrong)} after it was committed`,
    { nextStep: 'Someone else is committing for that group. Stop them and run this again.' },
  );
}
