import { TopickeepError, usageError } from '@topickeep/runtime';
import type { SinkContext } from '../sink-kind.ts';
import type { BatchLimits, Sink, SourceTopic } from '../sink.ts';
import { keepHeapSmall } from '../small-heap.ts';
import { Claims } from './claims.ts';
import { Cluster } from './cluster.ts';
import type { Operation } from './documents.ts';
import { IndexWriter, type Shared } from './index-writer.ts';
import { LaterRecords } from './later-records.ts';
import type { ElasticsearchValues } from './options.ts';
import { SeenKeys } from './seen-keys.ts';

/** Amazon's smallest nodes take requests of 10 MiB, and others 100 MB. */
const LIMITS = { maxRecords: 2000, maxBytes: 2 * 1024 * 1024, atOnce: 4 };
const NAME_RULE =
  'An index\'s name is in lower case, has at most 255 bytes and none of \\/*?"<>|,#: or spaces, and does not begin with _, - or +';

export class ElasticsearchSink implements Sink<Operation> {
  readonly url: string;
  readonly limits: BatchLimits = LIMITS;
  private readonly values: ElasticsearchValues;
  private readonly shared: Shared;
  /** By topic. A writer is kept while its id stays, as it knows what the index has been told. */
  private readonly writers = new Map<string, IndexWriter>();

  constructor({ url, ...context }: SinkContext, values: ElasticsearchValues) {
    if (!isIndexName(values.elasticsearchIndex.replaceAll('{topic}', 'topic')))
      throw usageError('--index is not valid', `${NAME_RULE}. It may have {topic}.`);
    keepHeapSmall(32);
    const cluster = new Cluster(url, values);
    this.url = cluster.url;
    this.values = values;
    this.shared = {
      ...context,
      cluster,
      claims: new Claims(cluster, context.log),
      later: new LaterRecords(context.source, context.decryptor),
      seenKeys: new SeenKeys(),
    };
  }

  check(signal: AbortSignal): Promise<void> {
    return this.shared.cluster.check(signal);
  }

  async open(source: SourceTopic, signal: AbortSignal): Promise<IndexWriter> {
    const { versionBase, versionBy, ignoreKeys } = this.values;
    const { isArchive } = this.shared.source;
    const name = this.indexOf(source.topic);
    const decrypts = this.shared.decryptor !== undefined;
    const claimant = { source, isArchive, versionBase, versionBy, ignoreKeys, decrypts };
    const index = await this.shared.claims.claim(name, claimant, signal);
    const fresh = new IndexWriter(this.shared, name, index, claimant);
    const known = this.writers.get(source.topic);
    const writer = known?.id === fresh.id ? Object.assign(known, { claimant }) : fresh;
    this.writers.set(source.topic, writer);
    return writer;
  }

  close(): void {
    this.shared.cluster.close();
  }

  private indexOf(topic: string): string {
    const name = this.values.elasticsearchIndex.replaceAll('{topic}', topic.toLowerCase());
    if (isIndexName(name)) return name;
    throw new TopickeepError('refused', `${name} cannot be the index of the topic ${topic}`, {
      nextStep: `${NAME_RULE}. Give another with --index, such as 'kafka-{topic}'.`,
    });
  }
}

function isIndexName(name: string): boolean {
  const isPlain = !/^[_+-]|^\.\.?$|[\\/*?"<>|,#:{}\s]/.test(name);
  return isPlain && name === name.toLowerCase() && Buffer.byteLength(name) <= 255;
}
