import { isStronger, type Values } from '@topickeep/config';
import { logUnmatched, openArchive, openUnencryptedStore, topicsOf } from '@topickeep/host';
import type { RegistryValues, Session, StoreValues } from '@topickeep/host';
import type { Kafka } from '@topickeep/kafka';
import { usageError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { DeadLetters } from './dead-letters/dead-letters.ts';
import { deadLetterFolder } from './dead-letters/to-folder.ts';
import { deadLetterTopic } from './dead-letters/to-topic.ts';
import { openDecoding } from './decode/open-decoding.ts';
import { digest } from './digest.ts';
import { Exporter, type ExporterSettings } from './exporter.ts';
import { fileOptions, type exportingOptions } from './options.ts';
import { noPositions, positionsInFolder } from './positions/in-file.ts';
import { GroupPositions } from './positions/in-group.ts';
import { assertNoOtherSinksOptions, kindOf } from './sinks/kind-of.ts';
import { hiveOptions } from './sinks/lake/hive/options.ts';
import { archiveSource } from './source/archive-source.ts';
import { kafkaSource } from './source/kafka-source.ts';

/** A service then shows the partition as failed, and goes on trying. */
const SERVICE_PATIENCE_MS = 5000;

type ExportingValues = Values<typeof exportingOptions> &
  StoreValues &
  RegistryValues & { fromArchive?: string; workingDir?: string };

type Reading = { kafka: Kafka } & Pick<ExporterSettings, 'source' | 'decoding'>;
type Output = Pick<ExporterSettings, 'sink' | 'group' | 'positions'>;

export async function createExporter(
  values: ExportingValues,
  kafka: Kafka,
  session: Session,
): Promise<Exporter> {
  const url = values.fromArchive;
  const topics = topicsOf(values);
  const archive = url
    ? (await openArchive(values, session, { url, place: 'archive' })).store
    : undefined;
  logUnmatched(kafka, { topics }, session);
  const decoding = await openDecoding(values, archive, session);
  const ownTopics = [values.deadLetterTopic];
  if (values.to) ownTopics.push(...(kindOf(values.to).ownTopics?.(values) ?? []));
  const source = archive
    ? archiveSource(archive, topics, decoding.schemas)
    : kafkaSource(kafka, topics, ownTopics);
  const output = values.to
    ? await openRecordSink(values.to, values, { kafka, archive, source, decoding }, session)
    : await openFileSink(values, { kafka, source, decoding }, session);
  session.onClose(() => output.sink.close?.());
  return new Exporter({
    ...output,
    source,
    decoding,
    maxBatchRecords: values.to ? values.maxBatchRecords : undefined,
    deadLetters: await openDeadLetters(values, kafka, session),
    patienceMs: session.isService ? SERVICE_PATIENCE_MS : session.patienceMs,
    log: session.log,
  });
}

async function openFileSink(
  values: ExportingValues,
  { kafka, ...reading }: Reading,
  session: Session,
): Promise<Output> {
  assertNoOtherSinksOptions(undefined, session);
  const { openLake } = await import('./sinks/lake/open-lake.ts');
  const sink = await openLake(values, reading, session);
  const group = { kafka, groupId: values.groupId, sharing: [sink.url, values.format] };
  return { sink, group };
}

async function openRecordSink(
  url: string,
  values: ExportingValues,
  { kafka, archive, source, decoding }: Reading & { archive?: ObjectStore },
  session: Session,
): Promise<Output> {
  const kind = kindOf(url);
  assertNoFileOptions(session);
  assertNoOtherSinksOptions(kind, session);
  const context = { url, kafka, source, log: session.log, decryptor: decoding.decryptor };
  const sink = await kind.open(context, values);
  session.places.sink = sink.url;
  // A group holds the positions of one sink, so each sink has a group of its own by default.
  const sharing = [sink.url, ...(kind.placeOf?.(values) ?? [])];
  const groupId = session.given('groupId')
    ? values.groupId
    : `${values.groupId}-${digest(sharing).slice(0, 8)}`;
  const output = {
    sink,
    group: { kafka, groupId, sharing },
  };
  if (!archive) {
    const adopt = values.adoptGroup;
    session.places.group = groupId;
    return {
      ...output,
      positions: (owner) => new GroupPositions({ kafka, groupId, adopt, owner }),
    };
  }
  const { workingDir } = values;
  const folder = workingDir && (await openUnencryptedStore(values, session, { url: workingDir }));
  const positions = folder ? positionsInFolder(folder, archive.url) : noPositions;
  return { ...output, positions: () => positions };
}

/** A config file that the services share names the archive as the store, which is no mistake. */
function assertNoFileOptions({ sources, origins }: Session): void {
  const isTyped = (name: string): boolean => sources[name] === 'flag';
  const name = ['store', ...Object.keys({ ...fileOptions, ...hiveOptions })].find(isTyped);
  if (!name && !isStronger(sources.store, sources.to)) return;
  const where = (option: string): string => origins[option]?.[0]?.where ?? option;
  throw usageError(
    `${where(name ?? 'store')} is for files, and cannot go with ${where('to')}`,
    'Leave one of them out. To read an archive, give it as --from-archive.',
  );
}

async function openDeadLetters(
  values: ExportingValues,
  kafka: Kafka,
  session: Session,
): Promise<DeadLetters | undefined> {
  const { deadLetterTopic: topic, deadLetterFolder: url } = values;
  if (topic && url) {
    const message = '--dead-letter-topic cannot go with --dead-letter-folder';
    throw usageError(message, 'Leave one of them out.');
  }
  if (url) return deadLetterFolder(await openUnencryptedStore(values, session, { url }));
  return topic ? deadLetterTopic(kafka, topic) : undefined;
}
