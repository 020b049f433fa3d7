/** Everything that can refuse a restore into one topic. Nothing here writes. */
import type { ClaimedPartition, Finding } from '@topickeep/contracts';
import type { NewTopic, TopicMetadata } from '@topickeep/kafka';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { LimitFunction } from 'p-limit';
import { firstPendingTimestamp } from './archive-probe.ts';
import {
  adoptPartition,
  assertAgrees,
  isArchived,
  othersData,
  selectedPartitions,
  type Filling,
} from './claim.ts';
import type { TargetRef } from './control-log.ts';
import {
  EASED_NAMES,
  readConfigs,
  RETENTION_NAMES,
  type EasedName,
  type TargetContext,
} from './easing.ts';
import { checkExpiry } from './expiry.ts';
import { planNewTopic, type NewTopicRequest } from './new-topic.ts';
import { filterOf } from './selection.ts';
import { readTail } from './tail.ts';

export interface TargetRequest extends Filling, NewTopicRequest {
  allowExpiry?: boolean;
  /** A standby trusts its claim, and stops only the partitions that others have written to. */
  following?: boolean;
}

export interface CheckContext extends TargetContext {
  brokerCount: number;
  /** Bounds the reads of partitions, across all topics. */
  limit: LimitFunction;
}

export interface CheckedTarget {
  request: TargetRequest;
  /** One of these two is set. */
  existing?: TopicMetadata;
  create?: NewTopic;
  /** For the claim, if the target has none yet. */
  starts: ClaimedPartition[];
  /** Whether the archive has records that the target still lacks. */
  pending: boolean;
  /** Whether an earlier run has started on it. */
  begun: boolean;
  ease: EasedName[];
  findings: Finding[];
}

interface CheckedPartition {
  start: ClaimedPartition;
  pendingTimestamp?: number;
}

export async function checkTarget(
  context: CheckContext,
  request: TargetRequest,
  existing: TopicMetadata | undefined,
): Promise<CheckedTarget> {
  const target = existing && { target: existing.name, targetId: existing.id };
  const plan = existing ? undefined : await planNewTopic(context, request, context.brokerCount);
  const effective =
    plan?.effective ?? (await readConfigs(context, request.target))?.effective ?? {};
  const partitions = await checkPartitions(context, request, existing);
  const timestamps = partitions.map((partition) => partition.pendingTimestamp);
  const pending = timestamps.some((timestamp) => timestamp !== undefined);
  // Settings that are still eased show that an earlier run has passed this check.
  const stillEased = target && context.control.easedOf(target);
  const expiry = stillEased ? [] : checkExpiry(request, effective, timestamps);
  return {
    request,
    existing,
    create: plan?.topic,
    starts: partitions.map((partition) => partition.start),
    pending,
    begun:
      target !== undefined &&
      (context.control.claimOf(target) !== undefined ||
        partitions.some(({ start }) => start.resumeAfter !== undefined)),
    ease: pending ? namesToEase(request, effective, existing !== undefined) : [],
    findings: [...(plan?.findings ?? []), ...expiry],
  };
}

async function checkPartitions(
  context: CheckContext,
  request: TargetRequest,
  existing: TopicMetadata | undefined,
): Promise<CheckedPartition[]> {
  const { control, limit } = context;
  const target = { target: request.target, targetId: existing?.id ?? '' };
  const claim = existing && control.claimOf(target);
  if (claim) assertAgrees(control, target, claim, request);
  const count = existing?.partitions.length ?? 0;
  // A claimed target was made for this source, which has gained partitions since.
  if (existing && !claim && count < request.source.partitionCount) throw tooSmall(request, count);

  const selected = new Set(selectedPartitions(request.source, request.selection));
  const checking = Array.from({ length: request.source.partitionCount }, (_, partition) =>
    limit(() =>
      checkPartition(
        context,
        request,
        partition < count ? target : undefined,
        partition,
        selected.has(partition),
      ),
    ),
  );
  try {
    return await Promise.all(checking);
  } catch (error) {
    // A restore that started beside this one may have claimed and written since we last looked.
    await Promise.allSettled(checking);
    await control.catchUp(context.signal);
    if (existing && !claim && control.claimOf(target))
      return checkPartitions(context, request, existing);
    throw error;
  }
}

async function checkPartition(
  { kafka, control, signal }: CheckContext,
  request: TargetRequest,
  target: TargetRef | undefined,
  partition: number,
  selected: boolean,
): Promise<CheckedPartition> {
  const source = { store: request.store, source: request.source, partition, signal };
  const pendingFrom = async (resumeAt: number): Promise<number | undefined> =>
    selected ? firstPendingTimestamp(source, resumeAt, filterOf(request.selection)) : undefined;
  if (!target) return { start: { startOffset: 0 }, pendingTimestamp: await pendingFrom(0) };

  const claim = control.claimOf(target);
  if (claim && !selected) return { start: { startOffset: 0 } };
  const where = { kafka, ...target, partition, signal };
  const tail = await readTail(where, claim, control.noteOf(target, partition));
  if (!claim) {
    const start = await adoptPartition(target.target, partition, tail, request, signal).catch(
      (error: unknown): ClaimedPartition => {
        // Others may keep a partition that is not restored. A later restore of it is refused.
        if (selected || !isErrorKind(error, 'refused')) throw error;
        return { startOffset: 0 };
      },
    );
    return { start, pendingTimestamp: await pendingFrom((start.resumeAfter ?? -1) + 1) };
  }
  // Applications may write after a finished restore, as long as it has nothing to add.
  const pendingTimestamp = await pendingFrom(tail.lastSourceOffset + 1);
  const blocked = pendingTimestamp !== undefined && tail.restoredEnd < tail.logEnd;
  if (!request.following && (blocked || !(await isArchived(partition, tail, request, signal)))) {
    throw othersData(target.target, partition, tail);
  }
  return { start: { startOffset: 0 }, pendingTimestamp };
}

function namesToEase(
  request: TargetRequest,
  effective: Record<string, string>,
  exists: boolean,
): EasedName[] {
  // A size limit below the source's is the choice of whoever created the target.
  const sourceLimit = Number(request.source.record?.limits?.['max.message.bytes'] ?? 0);
  const ownersLimit = exists && Number(effective['max.message.bytes']) < sourceLimit;
  // A standby, or a restore that allows expiry, need not hold all that the archive has gathered.
  return EASED_NAMES.filter(
    (name) =>
      !(ownersLimit && name === 'max.message.bytes') &&
      !((request.allowExpiry || request.following) && RETENTION_NAMES.includes(name)),
  );
}

function tooSmall({ target, source }: TargetRequest, count: number): TopickeepError {
  return new TopickeepError(
    'refused',
    `Topic ${target} has ${count} of the ${source.partitionCount} partitions that ${source.topic} had`,
    {
      nextStep: `Give it ${source.partitionCount} partitions, or delete it so that the restore creates it.`,
    },
  );
}
