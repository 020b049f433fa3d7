/** Sets one group of a restore, without undoing what its consumers have done since an earlier run. */
import type { Finding, GroupResult } from '@topickeep/contracts';
import { hasLiveMembers, partitionName } from '@topickeep/kafka';
import { errorFinding, finding, sampleNames } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { TargetContext } from '@topickeep/target';
import { commitAndCheck, currentOffsets } from './commit-group.ts';
import type { PlacedOffset } from './place-offsets.ts';

export interface GroupsOutcome {
  groups: GroupResult[];
  findings: Finding[];
}

export async function setGroup(
  context: TargetContext,
  group: string,
  placed: PlacedOffset[],
): Promise<GroupsOutcome> {
  const { kafka, signal } = context;
  const entries = placed.map((one) => ({ one, result: resultOf(group, one) }));
  const groups = entries.map(({ result }) => result);
  const findings = remarks(group, placed);
  try {
    const current = await currentOffsets(kafka, group, signal);
    for (const { one, result } of entries) {
      result.previousOffset = current.get(partitionName(result))?.offset;
      result.outcome = decide(context, group, one, result.previousOffset);
    }
    const offsets = entries
      .filter(({ result }) => result.outcome === 'set')
      .map(({ one, result }) => ({
        ...result,
        offset: result.offset ?? 0,
        metadata: one.metadata,
      }));
    await commitAndCheck(kafka, group, offsets, signal);
    await mark(
      context,
      group,
      entries
        .filter(({ result }) => /^(set|unchanged)$/.test(result.outcome))
        .map(({ one }) => one),
    );
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof TopickeepError)) throw error;
    const live = hasLiveMembers(error);
    for (const result of groups)
      if (result.outcome === 'set') result.outcome = live ? 'live' : 'failed';
    findings.push(
      live ? liveGroup(group) : errorFinding('damage', 'group-failed', error, { group }),
    );
  }
  return { groups, findings };
}

export function resultOf(group: string, one: Omit<PlacedOffset, 'beyondEnd'>): GroupResult {
  const { target: topic, partition, offset: savedOffset, targetOffset: offset } = one;
  return {
    group,
    topic,
    partition,
    savedOffset,
    offset,
    outcome: offset === undefined ? 'waiting' : 'set',
  };
}

function decide(
  { control }: TargetContext,
  group: string,
  one: PlacedOffset,
  current: number | undefined,
): string {
  if (one.targetOffset === undefined) return 'waiting';
  if (current === one.targetOffset) return 'unchanged';
  if (current === undefined) return 'set';
  // With no memory of earlier runs, never moving a group back is the nearest safe rule.
  if (control.denial) return current > one.targetOffset ? 'kept' : 'set';
  const ours = control.markOf(one, group)?.offsets[one.partition];
  return ours === undefined || ours === current ? 'set' : 'kept';
}

async function mark({ control }: TargetContext, group: string, set: PlacedOffset[]): Promise<void> {
  const writes = [...Map.groupBy(set, ({ target }) => target).values()].map((ofTopic) => {
    const [target] = ofTopic as [PlacedOffset];
    const before = control.markOf(target, group)?.offsets ?? {};
    const changed = ofTopic.filter(
      ({ partition, targetOffset }) => before[partition] !== targetOffset,
    );
    const offsets = Object.fromEntries(
      changed.map(({ partition, targetOffset }) => [partition, targetOffset ?? 0]),
    );
    return (
      changed.length > 0 && control.putMark(target, group, { offsets: { ...before, ...offsets } })
    );
  });
  await Promise.all(writes);
}

export function remarks(group: string, placed: PlacedOffset[]): Finding[] {
  const list = (some: PlacedOffset[]): string =>
    sampleNames(
      some.map(({ topic, partition, offset }) => `${topic}/${partition} at offset ${offset}`),
      5,
    );
  const beyond = placed.filter(({ beyondEnd }) => beyondEnd);
  const waiting = placed.filter(({ targetOffset }) => targetOffset === undefined);
  const findings: Finding[] = [];
  if (beyond.length > 0) {
    findings.push(
      finding('warning', 'offset-beyond-end', {
        group,
        message: `Group ${group} had read beyond the restored records (${list(beyond)}), so it starts at their end`,
      }),
    );
  }
  if (waiting.length > 0) {
    findings.push(
      finding('damage', 'group-waiting', {
        group,
        message: `Group ${group} is not set where the restore stopped short of its offset: ${list(waiting)}`,
        nextStep: 'Mend what stopped the partition and restore again.',
      }),
    );
  }
  return findings;
}

export function liveGroup(group: string): Finding {
  return finding('damage', 'live-group', {
    group,
    message: `Group ${group} has live members, so its offsets were not set`,
    nextStep: 'Stop its consumers and run this again.',
  });
}
