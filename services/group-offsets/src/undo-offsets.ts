import type { GroupUndo, OffsetChanges, OffsetsSpec } from '@topickeep/contracts';
import {
  deleteGroupOffsets,
  describeTopics,
  hasLiveMembers,
  partitionName,
} from '@topickeep/kafka';
import { errorFinding, finding, sampleNames } from '@topickeep/layout';
import { RegexList, TopickeepError } from '@topickeep/runtime';
import type { TargetContext } from '@topickeep/target';
import pLimit from 'p-limit';
import { changesOf } from './apply-offsets.ts';
import { commitAndCheck, currentOffsets } from './commit-group.ts';
import { liveGroup, type GroupsOutcome } from './set-group.ts';

const PARALLEL_GROUPS = 32;

/** Puts back what the chosen groups had before their last apply; by default, those of the last. */
export async function undoOffsets(
  context: TargetContext,
  spec: OffsetsSpec,
): Promise<OffsetChanges> {
  const { control, signal } = context;
  await control.catchUp(signal);
  const saved = [...control.undos()].sort(
    ([, a], [, b]) => Number(b.appliedAt) - Number(a.appliedAt),
  );
  const regex = RegexList.parse(spec.groupsRegex);
  const prefixed = saved.filter(([group]) => group.startsWith(spec.groupPrefix));
  const chosen = prefixed.filter(([group, { appliedAt }]) =>
    regex.isEmpty
      ? Number(appliedAt) === Number(prefixed[0]?.[1].appliedAt)
      : regex.matches(group.slice(spec.groupPrefix.length)),
  );
  if (!chosen[0]) {
    const there =
      saved.length > 0
        ? ` for those groups, only for ${sampleNames(saved.map(([group]) => group))}`
        : '';
    throw new TopickeepError('refused', `There is nothing to undo${there}`, {
      nextStep:
        control.denial ??
        'Only `offsets apply` saves values to go back to, and each can be used once.',
    });
  }
  const outcomes = await pLimit(PARALLEL_GROUPS).map(chosen, ([group, undo]) =>
    undoGroup(context, group, undo),
  );
  return changesOf(chosen[0][1].snapshot, outcomes, []);
}

async function undoGroup(
  { kafka, control, signal }: TargetContext,
  group: string,
  undo: GroupUndo,
): Promise<GroupsOutcome> {
  const topics = await describeTopics(kafka, [...new Set(undo.offsets.map(({ topic }) => topic))], {
    signal,
  });
  const current = await currentOffsets(kafka, group, signal);
  const offsets = undo.offsets.filter(({ topic, topicId }) => topics.get(topic)?.id === topicId);
  const groups = offsets.map(({ topic, partition, offset }) => {
    const previousOffset = current.get(partitionName({ topic, partition }))?.offset;
    return {
      group,
      topic,
      partition,
      savedOffset: offset ?? -1,
      offset,
      previousOffset,
      outcome: 'set',
    };
  });
  const message = `Some offsets of group ${group} are not put back, as their topics have been deleted since`;
  const findings =
    offsets.length < undo.offsets.length
      ? [finding('warning', 'topic-not-matched', { group, message })]
      : [];
  try {
    const had = offsets.flatMap(({ offset, metadata = null, ...where }) =>
      offset === undefined ? [] : [{ ...where, offset, metadata }],
    );
    await commitAndCheck(kafka, group, had, signal);
    const hadNone = offsets.filter(
      (one) => one.offset === undefined && current.has(partitionName(one)),
    );
    await deleteGroupOffsets(kafka, group, hadNone, { signal });
    await control.putUndo(group, undefined);
  } catch (error) {
    if (!(error instanceof TopickeepError) || signal?.aborted) throw error;
    const live = hasLiveMembers(error);
    for (const result of groups) result.outcome = live ? 'live' : 'failed';
    findings.push(
      live ? liveGroup(group) : errorFinding('damage', 'group-failed', error, { group }),
    );
  }
  return { groups, findings };
}
