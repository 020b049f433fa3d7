import type { Finding } from '@topickeep/contracts';
import { isCompression } from '@topickeep/kafka';
import { finding, sampleNames } from '@topickeep/layout';
import { withSpan } from '@topickeep/runtime';
import type { Registry } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import {
  checkSpec,
  checkTargets,
  differenceFindings,
  type CheckedTarget,
  type RestoreContext,
} from '@topickeep/target';
import { checkAcls } from '../acls/restore-acls.ts';
import { planRegistry } from '../schemas/restore-registry.ts';
import { assertNotEmpty } from '../segments/empty-selection.ts';
import {
  assertThawed,
  planSources,
  segmentsOf,
  type PlannedSource,
} from '../segments/plan-segments.ts';
import { chooseSources, type Source } from '../sources/choose-sources.ts';
import { deferLateTopics } from '../sources/late-topics.ts';
import { unarchivedWarnings } from '../sources/unarchived.ts';
import { prepareRestore, type Planned, type PlanRequest } from './prepare-restore.ts';

export interface PlannerContext extends RestoreContext {
  /** Where the archived schemas and keys go. Without a registry, they are not restored. */
  registry?: Registry;
}

/** Runs every check, and only then creates, claims and eases the targets. */
export function planRestore(context: PlannerContext, request: PlanRequest): Promise<Planned> {
  return withSpan('plan restore', { 'topickeep.run_id': request.runId }, async () => {
    const { runId, spec, dryRun } = request;
    checkSpec(spec);
    const choice = await chooseSources(context, spec, request);
    // Only a standby gets here, when all the changed topics are ones that it leaves out.
    if (choice.sources.length === 0) {
      const { findings } = choice;
      return { plan: { runId, spec, topics: [], findings, deferredTopics: [] }, work: [] };
    }
    const planned = await planSources(context, spec, choice.sources);
    assertThawed(planned.flatMap(segmentsOf));
    const { sources, deferredTopics } = await deferLateTopics(context, spec, planned);
    const requests = sources.map((source) => targetRequest(context.store, request, source));
    const checked = await checkTargets(context, requests);
    if (!spec.follow) await assertNotEmpty(context, spec, sources, checked);
    const aclFindings =
      spec.acls && !request.laterPass ? await checkAcls(context, spec, sources) : [];
    const schemas = await planRegistry(context, request, sources);
    const unarchived = await unarchivedWarnings(context, spec, sources);
    // Schemas and keys go before records, so that no consumer meets one that it cannot look up.
    if (!dryRun) await schemas.importAll();
    const { plan, work } = await prepareRestore(context, request, sources, checked);
    const findings = [choice, ...sources, ...checked]
      .flatMap((each) => each.findings)
      .concat(
        unarchived,
        mixedClusters(sources),
        settingsFindings(checked),
        aclFindings,
        schemas.findings,
        plan.findings,
      );
    return { plan: { ...plan, findings, deferredTopics }, work };
  });
}

function targetRequest(
  store: ObjectStore,
  { spec, laterPass }: PlanRequest,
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
    compression: isCompression(spec.compression) ? spec.compression : undefined,
    allowExpiry: spec.allowExpiry || laterPass,
    following: spec.follow !== undefined,
  };
}

/** Warns of topics from several clusters: a backup of the wrong cluster may have added some. */
function mixedClusters(sources: Source[]): Finding[] {
  const known = sources.map(({ contents }) => contents).filter(({ record }) => record?.clusterId);
  const clusters = [...Map.groupBy(known, ({ record }) => record?.clusterId)];
  if (clusters.length < 2) return [];
  const list = clusters.map(([id, own]) => {
    const names = own.map(({ topic }) => topic);
    return `${id} (${sampleNames(names, 3)})`;
  });
  return [
    finding('warning', 'mixed-clusters', {
      message: `These topics were archived from different clusters: ${list.join(', ')}`,
      nextStep: '--from-cluster takes those of one alone.',
    }),
  ];
}

function settingsFindings(checked: CheckedTarget[]): Finding[] {
  return differenceFindings(
    checked.map(({ request, differences }) => ({
      topic: request.source.topic,
      target: request.target,
      differences,
    })),
  );
}
