import type { Finding } from '@topickeep/contracts';
import { RecordsWithheld } from '@topickeep/kafka';
import {
  errorFinding,
  finding,
  isSelected,
  isShortfall,
  listTopics,
  nothingSelected,
  parseSegmentKey,
  TOPIC_RECORD_PREFIX,
} from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import { readLiveGroups } from './cluster/live-groups.ts';
import { describeTopics, selectTopics } from './cluster/select-topics.ts';
import { judgeFieldKeys } from './judge/field-keys.ts';
import { judgeGroups } from './judge/groups.ts';
import { coverageOf, judgeTopic, worstFirst, type Judged } from './judge/topic.ts';
import { lookAtTopics } from './look-at-topics.ts';
import type { Check } from './look.ts';
import type { Coverage, CoverageRequest } from './types.ts';

/** A service's client would wait for ever for a cluster that is gone. */
const CLUSTER_PATIENCE_MS = 18_000;

/** Housekeeping, a purge or a commit between two of our requests can look like one of these. */
const MAY_BE_A_RACE = ['missing', 'cut-back', 'open-transaction'];

/**
 * Tells whether a restore now would bring back all that is older than `maxAgeMs`. It only reads.
 * It throws if the cluster or the store does not answer at all.
 */
export async function measureCoverage(request: CoverageRequest): Promise<Coverage> {
  const { kafka, store, signal } = request;
  const now = Date.now();
  const cluster = await kafka.describeCluster(null, { signal, patienceMs: CLUSTER_PATIENCE_MS });
  const check = { ...request, now, clusterId: cluster.clusterId };
  const archived = await listTopics(store, signal);
  const selection = await selectTopics(check, cluster.topics, [...archived.keys()]);
  // The groups are read before the logs' ends, so that no group seems to be past an end.
  const live = await readLiveGroups(check, (group) => isSelected(group, request.groups));
  const looks = await lookAtTopics(check, selection.selected, archived);
  const judged = await lookAgain(
    check,
    looks.map((look) => judgeTopic(look, check)),
  );
  const aboutKeys = request.skipsFieldKeys ? [] : await judgeFieldKeys(check, judged);
  const { groups, trailingIn, findings: aboutGroups } = await judgeGroups(check, live, judged);

  const topics = judged
    .map((one) => coverageOf(one, trailingIn.get(one.figures.topic) ?? []))
    .sort(worstFirst);
  const findingsOf = new Map(judged.map(({ figures, findings }) => [figures.topic, findings]));
  const findings = [
    ...(await aboutStore(check, judged, archived)),
    ...selection.findings,
    ...aboutGroups,
    ...aboutKeys,
    ...topics.flatMap(({ topic }) => findingsOf.get(topic) ?? []),
  ];
  return {
    status: findings.some(isShortfall) ? 'incomplete' : 'complete',
    checkedAt: new Date(now),
    maxAgeSeconds: request.maxAgeMs / 1000,
    topics,
    groups,
    findings,
  };
}

/** Looks once more at the topics whose trouble may have been a race. The second look counts. */
async function lookAgain(check: Check, judged: Judged[]): Promise<Judged[]> {
  const doubtful = new Set(judged.filter(isDoubtful));
  if (doubtful.size === 0) return judged;
  const present = await describeTopics(
    check,
    [...doubtful].map(({ figures }) => figures.topic),
  );
  const looks = await lookAtTopics(check, present, await listTopics(check.store, check.signal));
  const all = [
    ...judged.filter((one) => !doubtful.has(one)),
    ...looks.map((look) => judgeTopic(look, check)),
  ];
  // If every topic was deleted meanwhile, the first look stands, as a check of nothing proves nothing.
  return all.length > 0 ? all : judged;
}

function isDoubtful({ look, findings }: Judged): boolean {
  return (
    findings.some(({ kind }) => MAY_BE_A_RACE.includes(kind)) ||
    look.partitions.some(
      ({ error }) => error && !isErrorKind(error, 'denied') && !(error instanceof RecordsWithheld),
    )
  );
}

async function aboutStore(
  check: Check,
  judged: Judged[],
  archived: Map<string, number[]>,
): Promise<Finding[]> {
  const looks = judged.map(({ look }) => look);
  if (looks.some(({ partitions }) => partitions.some(({ chain }) => chain?.sampled))) {
    const message =
      'The archive is large, so mainly the newest segment of each partition was checked';
    return [
      finding('note', 'sampled', { message, nextStep: '`topickeep verify` checks every segment.' }),
    ];
  }
  if (looks.length === 0 || looks.some(({ match, other }) => match ?? other)) return [];
  if (await holdsArchive(check, archived)) return [];
  const refusal = await nothingSelected(check.store, [], check.topics, check.signal);
  return [errorFinding('damage', 'no-archive', refusal)];
}

/** A folder that is named like a topic may be the prefix of an archive further down. */
async function holdsArchive(
  { store, signal }: Check,
  archived: Map<string, number[]>,
): Promise<boolean> {
  const [folder] = archived.keys();
  for (const prefix of folder ? [TOPIC_RECORD_PREFIX, `${folder}/`] : [])
    for await (const { key } of store.list(prefix, { signal }))
      return prefix === TOPIC_RECORD_PREFIX || parseSegmentKey(key)?.prefix === '';
  return false;
}
