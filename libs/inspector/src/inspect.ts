import { RestoreSpec, type Finding, type RecordTotals } from '@topickeep/contracts';
import { measureRecords, unarchivedFindings } from '@topickeep/coverage';
import type { Kafka } from '@topickeep/kafka';
import {
  condenseAccepted,
  errorFinding,
  finding,
  listSnapshots,
  readSelectedTopics,
  readSnapshot,
  totalSize,
  type NameSelection,
  type StoredSnapshot,
  type TopicContents,
} from '@topickeep/layout';
import { settle } from '@topickeep/ledger';
import { isErrorKind } from '@topickeep/runtime';
import { IdAudit, KeyAudit } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import { ControlLog } from '@topickeep/target';
import pLimit from 'p-limit';
import { chooseGenerations } from './choose-compared.ts';
import { compareTopics } from './compare-topics.ts';
import { PARALLEL_SEGMENTS, surveyContext, surveyTopic, type TopicSurvey } from './survey.ts';

export interface InspectOptions {
  store: ObjectStore;
  topics: NameSelection;
  /** Reads every byte, rather than the headers alone. */
  deep?: boolean;
  /** Also names the topics whose encrypted fields need keys that are not archived. */
  fieldKeys?: boolean;
  /** If given, the records are also compared with this cluster's, which implies `deep`. */
  kafka?: Kafka;
  /** The generations to take, and the names and records to expect in the cluster. */
  spec?: RestoreSpec;
  onProgress?(done: number, total: number): void;
  signal?: AbortSignal;
}

export interface Inspection {
  status: 'sound' | 'damaged';
  tier: 'headers' | 'deep' | 'brokers';
  topics: TopicSurvey[];
  snapshots: { key: string; takenAt: Date; bytes: number }[];
  /** When the newest segment was stored. */
  newestDataAt: Date | null;
  newestSnapshotAt: Date | null;
  /** How many records were compared with the cluster's. */
  compared: number;
  /** The totals that account for the archived records in the cluster, after a comparison. */
  ledger?: RecordTotals;
  findings: Finding[];
}

export async function inspectArchive(options: InspectOptions): Promise<Inspection> {
  const { store, kafka: cluster, spec = RestoreSpec.create(), signal } = options;
  const deep = Boolean(options.deep || cluster);
  const { topics: all, unmatched } = await readSelectedTopics(store, options.topics, signal);
  const topics = chooseGenerations(spec, all);
  const generations = Map.groupBy(all, ({ topic }) => topic);
  const total =
    totalSize(topics.flatMap(({ segments }) => [...segments.values()].flat())) * (cluster ? 2 : 1);
  let done = 0;
  const onProgress = (bytes: number): void => options.onProgress?.((done += bytes), total);
  const context = surveyContext(options, deep, onProgress);
  const surveyed = await pLimit(PARALLEL_SEGMENTS).map(topics, (contents) =>
    surveyTopic(context, contents, generations.get(contents.topic)),
  );
  const snapshots = await listSnapshots(store, signal);
  const ofSnapshots = await context.limit.map(deep ? snapshots : snapshots.slice(-1), (snapshot) =>
    checkSnapshot(options, snapshot, snapshot === snapshots.at(-1)),
  );
  const comparison =
    cluster &&
    (await compareTopics(
      { kafka: cluster, store, signal, control: new ControlLog(cluster) },
      surveyed,
      { spec, selection: options.topics },
      onProgress,
    ));

  const surveys = surveyed.map(({ survey }) => survey);
  const known = [
    ...unmatched,
    ...surveyed.flatMap(({ findings }) => condenseAccepted(findings)),
    ...ofSnapshots.flat(),
    ...(options.fieldKeys ? await checkRegistry(options, topics, deep) : []),
    ...(comparison?.findings ?? []),
    ...(cluster && comparison?.hasSource ? await unarchived(cluster, options) : []),
  ];
  const { status, records, findings } = settle({
    partitions: comparison?.partitions ?? [],
    accounts: comparison?.accounts ?? [],
    savedOffsets: [],
    groups: [],
    findings: known,
  });
  if (snapshots.length === 0)
    findings.push(finding('note', 'no-snapshot', { message: 'The archive has no group snapshot' }));
  const storedAt = surveys
    .flatMap(({ partitions }) => partitions)
    .reduce((time, p) => Math.max(time, Number(p.lastStoredAt)), 0);
  const listed = snapshots.map(({ key, takenAt, size }) => ({
    key,
    takenAt: new Date(takenAt),
    bytes: size,
  }));
  return {
    status: status === 'complete' ? 'sound' : 'damaged',
    tier: cluster ? 'brokers' : deep ? 'deep' : 'headers',
    topics: surveys,
    snapshots: listed,
    newestDataAt: storedAt > 0 ? new Date(storedAt) : null,
    newestSnapshotAt: listed.at(-1)?.takenAt ?? null,
    compared: comparison?.compared ?? 0,
    ledger: comparison && records,
    findings,
  };
}

async function checkRegistry(
  { store, signal }: InspectOptions,
  topics: TopicContents[],
  deep: boolean,
): Promise<Finding[]> {
  const audit = new KeyAudit(store);
  await audit.refresh(signal);
  return [
    ...(await new IdAudit(audit.schemas).check({ store, signal }, topics, deep)),
    ...(await audit.check(topics, deep, signal)),
  ];
}

/** A sound archive may still lack what its source has gained since. */
async function unarchived(
  kafka: Kafka,
  { store, topics, signal }: InspectOptions,
): Promise<Finding[]> {
  return unarchivedFindings(await measureRecords({ kafka, store, topics, signal }));
}

async function checkSnapshot(
  { store, signal }: InspectOptions,
  { key }: StoredSnapshot,
  newest: boolean,
): Promise<Finding[]> {
  try {
    const { missing } = await readSnapshot(store, key, signal);
    if (!newest || !missing?.length) return [];
    const message = `The newest group snapshot, ${key}, is partial: ${missing[0]}`;
    return [finding('warning', 'partial-snapshot', { object: key, message })];
  } catch (error) {
    if (isErrorKind(error, 'not-found')) return []; // The snapshot was thinned out after the listing.
    if (!isErrorKind(error, 'damaged')) throw error;
    return [errorFinding('damage', 'damaged-snapshot', error, { object: key })];
  }
}
