/** Decides which topics, and which generation of each, a restore takes from the archive. */
import type { Finding, RestoreSpec } from '@topickeep/contracts';
import { describeTopics, type Kafka } from '@topickeep/kafka';
import {
  finding,
  isTopicName,
  isTopicSelected,
  listTopics,
  readTopicContents,
  readTopicRecord,
  sampleNames,
  type TopicContents,
  nothingSelected,
} from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { targetName, topicSelection } from '@topickeep/target';
import pLimit from 'p-limit';

const PARALLEL = 16;

export interface Source {
  contents: TopicContents;
  target: string;
  /** When the next generation began, if there is one. */
  supersededAt?: Date;
  findings: Finding[];
}

export interface SourceContext {
  kafka: Kafka;
  store: ObjectStore;
  signal?: AbortSignal;
}

/** `only` keeps a resumed job to the topics that it began with. */
export async function chooseSources(
  context: SourceContext,
  spec: RestoreSpec,
  only?: string[],
): Promise<Source[]> {
  const { store, signal } = context;
  const archived = await listTopics(store, signal);
  const selection = topicSelection(spec);
  const allowed = only?.length ? new Set(only) : archived;
  const chosen = [...archived].filter(
    ([topic]) => allowed.has(topic) && isTopicSelected(topic, selection),
  );
  const read = await pLimit(PARALLEL).map(chosen, ([topic, generations]) =>
    readSource(context, spec, topic, generations),
  );
  // A folder that holds no segment and has no topic record is a stray.
  const sources = read.filter(({ contents }) => contents.partitionCount > 0);
  if (sources.length === 0)
    throw await nothingSelected(store, [...archived.keys()], selection, signal);
  checkTargetNames(spec, sources);
  return sources;
}

async function readSource(
  context: SourceContext,
  spec: RestoreSpec,
  topic: string,
  generations: number[],
): Promise<Source> {
  const { store, signal } = context;
  const later = await readLaterGenerations(context, topic, generations, targetName(spec, topic));
  const generation = chooseGeneration(spec, topic, generations, later);
  const contents = await readTopicContents(store, { topic, generation }, signal);
  const others = generations.filter((other) => other !== generation);
  const findings = [...contents.findings];
  if (others.length > 0) {
    findings.push(
      finding('warning', 'other-generations', {
        topic,
        message: `${topic} was recreated or cut back: this is generation ${generation}, and the archive also has ${others.join(', ')}`,
        nextStep: 'See them with `topickeep ls`, and choose one with --generation.',
      }),
    );
  }
  const supersededAt = later.get(others.find((other) => other > generation) ?? 0)?.began;
  return { contents, target: targetName(spec, topic), supersededAt, findings };
}

interface LaterGeneration {
  began: Date;
  /** A backup that runs on the target cluster archives the target itself as a new generation. */
  isTarget: boolean;
}

async function readLaterGenerations(
  { kafka, store, signal }: SourceContext,
  topic: string,
  generations: number[],
  target: string,
): Promise<Map<number, LaterGeneration>> {
  const later = new Map<number, LaterGeneration>();
  if (generations.length < 2 || !isTopicName(target)) return later;
  const targetId = (await describeTopics(kafka, [target], { signal })).get(target)?.id;
  for (const generation of generations.slice(1)) {
    const record = await readTopicRecord(store, { topic, generation }, signal).catch((error) => {
      if (!isErrorKind(error, 'damaged')) throw error;
    });
    if (!record) continue;
    const isTarget = record.topicId !== '' && record.topicId === targetId;
    later.set(generation, { began: new Date(record.createdAt), isTarget });
  }
  return later;
}

function chooseGeneration(
  spec: RestoreSpec,
  topic: string,
  generations: number[],
  later: Map<number, LaterGeneration>,
): number {
  if (spec.generation === undefined) {
    const until = Number(spec.records?.until ?? Infinity);
    const fits = ({ began, isTarget }: LaterGeneration): boolean =>
      !isTarget && Number(began) <= until;
    return generations.findLast((g) => !later.has(g) || fits(later.get(g) as LaterGeneration)) ?? 1;
  }
  if (generations.includes(spec.generation)) return spec.generation;
  throw new TopickeepError(
    'refused',
    `The archive has no generation ${spec.generation} of ${topic}, only ${generations.join(', ')}`,
    { nextStep: 'Choose one of those, or leave the topic out with --topics-regex.' },
  );
}

function checkTargetNames(spec: RestoreSpec, sources: Source[]): void {
  const refuse = (message: string, nextStep: string): never => {
    throw new TopickeepError('refused', message, { nextStep });
  };
  const topics = sources.map(({ contents }) => contents.topic);
  for (const { from } of spec.renames) {
    if (topics.includes(from)) continue;
    refuse(
      `--rename names ${from}, which is not among the chosen topics: ${sampleNames(topics)}`,
      'Check its spelling and --topics-regex.',
    );
  }
  // Kafka holds names that differ only in dots and underscores to be the same.
  for (const [, same] of Map.groupBy(sources, ({ target }) => target.replaceAll('.', '_'))) {
    const [{ target }] = same as [Source];
    const names = same.map(({ contents }) => contents.topic).join(' and ');
    if (same.length > 1)
      refuse(
        `${names} would both be restored as ${target}`,
        'Give each a name of its own with --rename.',
      );
    if (!isTopicName(target))
      refuse(
        `${names} would be restored as ${target}, which is longer than 249 characters`,
        'Use a shorter prefix, or --rename.',
      );
    if (/^__(consumer_offsets|transaction_state|topickeep_)/.test(target)) {
      refuse(
        `${target} is an internal topic, which a restore must not write to`,
        'Restore it under another name with --rename.',
      );
    }
  }
}
