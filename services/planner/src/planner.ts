import type { Finding, PlannedTopic, RestorePlan, RestoreSpec } from '@topickeep/contracts';
import type { Kafka } from '@topickeep/kafka';
import { errorFinding, totalSize } from '@topickeep/layout';
import { TopickeepError, withSpan } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import {
  checkSpec,
  checkTargets,
  describeSelection,
  filterOf,
  isBounded,
  prepareTargets,
  putSettingsBack,
  selectedPartitions,
  type CheckedTarget,
  type ControlLog,
  type PartitionWork,
} from '@topickeep/target';
import pLimit from 'p-limit';
import { chooseSources, type Source } from './choose-sources.ts';
import { assertThawed, planSegments, type PlannedChain } from './plan-segments.ts';

const PARALLEL = 16;

export interface PlannerContext {
  kafka: Kafka;
  store: ObjectStore;
  control: ControlLog;
  signal?: AbortSignal;
}

export interface PlanRequest {
  runId: string;
  spec: RestoreSpec;
  /** Checks and plans, and writes nothing. */
  dryRun: boolean;
}

export interface Planned {
  plan: RestorePlan;
  work: PartitionWork[];
}

interface PlannedSource extends Source {
  chains: Map<number, PlannedChain>;
}

/** Runs every check, and only then creates, claims and eases the targets. */
export function planRestore(context: PlannerContext, request: PlanRequest): Promise<Planned> {
  return withSpan('plan restore', { 'topickeep.run_id': request.runId }, async () => {
    const { runId, spec, dryRun } = request;
    checkSpec(spec);
    const sources = await planSources(context, spec);
    const checked = await checkTargets(
      context,
      sources.map((source) => targetRequest(context, spec, source)),
    );
    assertNotEmpty(spec, sources, checked);
    const prepared = dryRun ? undefined : await prepareTargets(context, checked);
    const topics = sources.map((source, index) => {
      const target = checked[index] as CheckedTarget;
      return plannedTopic(
        source,
        target,
        prepared?.targets[index]?.targetId ?? target.existing?.id ?? '',
      );
    });
    const findings = [...sources, ...checked, ...(prepared ? [prepared] : [])].flatMap(
      (part) => part.findings,
    );
    const work = sources.flatMap((source, index) =>
      workOf(request, source, topics[index] as PlannedTopic),
    );
    return { plan: { runId, spec, topics, findings }, work };
  });
}

/** Puts back the settings that were eased. A failure here is reported and loses no record. */
export async function finishRestore(
  context: PlannerContext,
  plan: RestorePlan,
): Promise<Finding[]> {
  await context.control.catchUp(context.signal);
  const findings = await pLimit(PARALLEL).map(plan.topics, async ({ summary, targetId }) => {
    try {
      await putSettingsBack(context, { target: summary?.target ?? '', targetId });
      return [];
    } catch (error) {
      context.signal?.throwIfAborted();
      return [errorFinding('damage', 'settings-not-put-back', error, { topic: summary?.topic })];
    }
  });
  return findings.flat();
}

async function planSources(
  { store, signal }: PlannerContext,
  spec: RestoreSpec,
): Promise<PlannedSource[]> {
  const context = { store, signal, filter: filterOf(spec.records), limit: pLimit(2 * PARALLEL) };
  const sources = await Promise.all(
    (await chooseSources(store, spec, signal)).map(async (source) => {
      const planning = selectedPartitions(source.contents, spec.records).map(
        async (partition) =>
          [partition, await planSegments(context, source.contents, partition)] as const,
      );
      return { ...source, chains: new Map(await Promise.all(planning)) };
    }),
  );
  assertThawed(sources.flatMap(segmentsOf));
  return sources;
}

function targetRequest(
  { store }: PlannerContext,
  spec: RestoreSpec,
  { contents, target, chains }: PlannedSource,
): CheckedTarget['request'] {
  const planned = [...chains].map(([partition, { segments }]) => [partition, segments] as const);
  return {
    store,
    source: { ...contents, segments: new Map([...contents.segments, ...planned]) },
    target,
    selection: spec.records,
    replicationFactor: spec.replicationFactor,
    topicConfigs: spec.topicConfigs,
    allowExpiry: spec.allowExpiry,
  };
}

/** A selection that picks no record is a mistake, unless an earlier run has restored them all. */
function assertNotEmpty(
  spec: RestoreSpec,
  sources: PlannedSource[],
  checked: CheckedTarget[],
): void {
  const refuse = (message: string): never => {
    const nextStep = '`topickeep ls` shows the partitions, offsets and times that it holds.';
    throw new TopickeepError('refused', message, { nextStep });
  };
  const absent = spec.records?.partitions.filter(
    (p) => !sources.some(({ chains }) => chains.has(p)),
  );
  if (absent?.length)
    refuse(`None of the chosen topics has a partition ${absent.join(', ')} in the archive`);
  if (
    isBounded(filterOf(spec.records)) &&
    !checked.some(({ pending, begun }) => pending || begun)
  ) {
    refuse(
      `The archive has no record of the chosen topics within ${describeSelection(spec.records)}`,
    );
  }
}

function plannedTopic(
  source: PlannedSource,
  checked: CheckedTarget,
  targetId: string,
): PlannedTopic {
  const { topic, generation, partitionCount, record } = source.contents;
  const segments = segmentsOf(source).filter(({ size }) => size > 0);
  return {
    summary: {
      topic,
      target: source.target,
      generation,
      created: checked.create !== undefined,
      partitionCount,
      replicationFactor:
        checked.create?.replicationFactor ?? checked.existing?.partitions[0]?.replicas.length ?? -1,
      segments: segments.length,
      bytes: totalSize(segments),
      records: 0,
      bytesDone: 0,
    },
    topicId: record?.topicId ?? '',
    targetId,
    partitions: [...source.chains.keys()],
    supersededAt: source.supersededAt,
  };
}

function workOf(
  { runId, spec }: PlanRequest,
  source: PlannedSource,
  { targetId }: PlannedTopic,
): PartitionWork[] {
  const { topic, generation } = source.contents;
  const shared = {
    runId,
    topic,
    generation,
    target: source.target,
    targetId,
    selection: spec.records,
  };
  return [...source.chains].map(([partition, { segments, chainStart, chainEnd }]) => ({
    task: { ...shared, partition, chainStart, chainEnd },
    segments,
  }));
}

function segmentsOf({ chains }: PlannedSource): PlannedChain['segments'] {
  return [...chains.values()].flatMap(({ segments }) => segments);
}
