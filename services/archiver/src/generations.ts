/** Which generation of the archive a topic belongs to. */
import type { ArchivedRecord } from '@topickeep/avro-codec';
import {
  listTopicSegments,
  readChainEnd,
  readChainRecords,
  readTopicRecord,
  updateTopicRecord,
  type ArchivedTopic,
  type TopicRecord,
} from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { newTopicRecord, type SourceTopic } from './source-topic.ts';

type Content = Pick<ArchivedRecord, 'key' | 'value' | 'timestamp'>;

/** What is asked of Kafka about a folder that does not say whose it is. */
export interface LogProbe {
  end(partition: number): Promise<number>;
  /** Undefined if Kafka no longer has it. */
  recordAt(partition: number, offset: number): Promise<Content | undefined>;
}

export interface GenerationQuery {
  store: ObjectStore;
  source: SourceTopic;
  probe: LogProbe;
  /** Those in the store, in rising order. */
  generations: number[];
  /** This one and all before it are closed: their log was cut back. */
  after?: number;
  /** The spool holds another topic's records for these. */
  reserved?: number[];
  signal?: AbortSignal;
}

/** The topic record of the topic's generation, which is created if there is none. */
export async function resolveGeneration(query: GenerationQuery): Promise<TopicRecord> {
  const { store, source, generations, after = 0, reserved = [], signal } = query;
  const topic = source.metadata.name;
  const newest = generations.at(-1) ?? 0;
  for (const generation of generations.filter((each) => each > after).reverse()) {
    const where = { topic, generation };
    let record = await readTopicRecord(store, where, signal).catch((error: unknown) => {
      if (!isErrorKind(error, 'damaged')) throw error;
    });
    if (!record && generation === newest) record = await adopt(query, where);
    if (record && describes(record, source)) return record;
  }
  for (let generation = Math.max(newest, after, ...reserved) + 1; ; generation++) {
    const record = await create(query, newTopicRecord(source, generation));
    if (describes(record, source)) return record;
  }
}

function describes(record: TopicRecord, { clusterId, metadata }: SourceTopic): boolean {
  if (record.topicId && metadata.id) return record.topicId === metadata.id;
  return record.clusterId === clusterId;
}

/** Whoever comes second gets the first one's record. */
function create({ store, signal }: GenerationQuery, record: TopicRecord): Promise<TopicRecord> {
  const { topic, generation } = record;
  return updateTopicRecord(store, { topic, generation }, (current) => current ?? record, signal);
}

/** Gives a folder a topic record, unless its segments are of some other log. */
async function adopt(query: GenerationQuery, where: ArchivedTopic): Promise<TopicRecord | void> {
  const { store, source, probe, signal } = query;
  const record = newTopicRecord(source, where.generation);
  for (const [partition, segments] of await listTopicSegments(store, where, signal)) {
    const chain = await readChainEnd(store, segments, { signal });
    const start = segments[0]?.start ?? 0;
    record.partitions[partition] = { start, end: chain?.end ?? start, lost: [] };
    if (!chain) continue;
    if (partition >= record.partitionCount) return;
    if (chain.info?.topicId && source.metadata.id) {
      if (chain.info.topicId === source.metadata.id) continue;
      return;
    }
    if (chain.end > (await probe.end(partition))) return;
    const live = await probe.recordAt(partition, chain.end - 1);
    if (!live) continue;
    const options = { filter: { fromOffset: chain.end - 1 }, onFinding() {}, signal };
    const last = readChainRecords(store, { ...where, partition }, [chain.segment], options);
    for await (const archived of last) {
      if (archived.offset === chain.end - 1 && !sameContent(archived, live)) return;
    }
  }
  return create(query, record);
}

/** kafka-data-keep does not always keep null and empty apart. */
function sameContent(a: Content, b: Content): boolean {
  const none = Buffer.alloc(0);
  return (
    a.timestamp === b.timestamp &&
    (a.key ?? none).equals(b.key ?? none) &&
    (a.value ?? none).equals(b.value ?? none)
  );
}
