import { decodeBlock, sliceBlock, type RecordFilter } from '@topickeep/avro-codec';
import type { Finding } from '@topickeep/contracts';
import {
  ChainReader,
  finding,
  listTopics,
  readKnownEnd,
  readTopicContents,
  sampleNames,
  type ChainBlock,
  type TopicContents,
} from '@topickeep/layout';
import { pause, TopickeepError } from '@topickeep/runtime';
import type { ValueSchemas } from '@topickeep/schemas';
import type { FieldDecryptor } from '@topickeep/schemas/decrypt';
import type { ObjectStore } from '@topickeep/store';
import { RecordDecryptor } from './decrypt-records.ts';
import { decoderFor, recordJson } from './record-json.ts';

export interface CatOptions {
  store: ObjectStore;
  topic: string;
  /** The defaults are the newest generation, and every partition in turn. */
  generation?: number;
  partition?: number;
  filter: RecordFilter;
  /** If set, the store is polled for new segments at this interval until the signal aborts. */
  followEveryMs?: number;
  /** Decodes the keys and values that are in a registry's wire format. */
  schemas?: ValueSchemas;
  decryptor?: FieldDecryptor;
  onFinding(finding: Finding): void;
  signal: AbortSignal;
}

interface Cursor {
  reader: ChainReader;
  /** The start of the last segment that was read. */
  after: number;
}

/** Yields records as JSON lines, one block at a time. */
export async function* catRecords(options: CatOptions): AsyncGenerator<string> {
  const { store, topic, followEveryMs, schemas, decryptor, onFinding, signal } = options;
  const decrypting = decryptor && new RecordDecryptor(decryptor, topic, onFinding);
  const cursors = new Map<number, Cursor>();
  try {
    for (
      let contents = await findTopic(options);
      ;
      contents = await readTopicContents(store, contents, signal)
    ) {
      await schemas?.prepare?.([contents]);
      for (let partition = 0; partition < contents.partitionCount; partition++) {
        if ((options.partition ?? partition) !== partition) continue;
        for await (const { block, filter } of readNew(options, contents, partition, cursors)) {
          const stored = Array.from(decodeBlock(sliceBlock(block, filter)));
          const records = decrypting ? await decrypting.decrypt(partition, stored) : stored;
          const contentJson =
            schemas && (await decoderFor(topic, records, schemas, decrypting?.failed));
          yield records.map((record) => recordJson(topic, partition, record, contentJson)).join('');
        }
      }
      if (followEveryMs === undefined) return;
      await pause(followEveryMs, signal);
      signal.throwIfAborted();
    }
  } finally {
    for (const { reader } of cursors.values()) reader.close();
  }
}

async function* readNew(
  { store, filter, onFinding, signal }: CatOptions,
  contents: TopicContents,
  partition: number,
  cursors: Map<number, Cursor>,
): AsyncGenerator<ChainBlock> {
  const known = contents.record?.partitions[partition];
  const cursor = cursors.get(partition) ?? {
    after: -1,
    reader: new ChainReader(
      store,
      { ...contents, partition },
      { chainStart: known?.start, filter, onFinding, final: true, signal },
    ),
  };
  cursors.set(partition, cursor);
  const segments = (contents.segments.get(partition) ?? []).filter(
    ({ start }) => start > cursor.after,
  );
  for (const [index, segment] of segments.entries()) {
    yield* cursor.reader.read(segment, segments[index + 1]?.start);
    cursor.after = segment.start;
  }
  const all = contents.segments.get(partition) ?? [];
  const skipsSome = filter.fromOffset !== undefined && segments.length > 0;
  yield* cursor.reader.finish(
    skipsSome ? await readKnownEnd({ store, signal }, all, known) : known?.end,
  );
}

async function findTopic(options: CatOptions): Promise<TopicContents> {
  const { store, topic, generation, partition = 0, signal } = options;
  const refuse = (message: string): never => {
    throw new TopickeepError('refused', message, {
      nextStep: '`topickeep ls` shows what the archive holds.',
    });
  };
  const topics = await listTopics(store, signal);
  const generations =
    topics.get(topic) ??
    refuse(
      `${store.url} has no topic ${topic}. It holds: ${sampleNames([...topics.keys()]) || 'none'}`,
    );
  const contents = await readTopicContents(
    store,
    { topic, generation: generation ?? generations.at(-1) ?? 1 },
    signal,
  );
  if (generation === undefined && generations.length > 1) {
    const message = `This is generation ${contents.generation} of ${topic}. The archive also has ${generations.slice(0, -1).join(', ')}`;
    const nextStep = `\`topickeep ls ${topic}\` shows them, and --generation takes another.`;
    options.onFinding(finding('warning', 'other-generations', { topic, message, nextStep }));
  }
  if (contents.partitionCount === 0)
    refuse(`The archive has no generation ${contents.generation} of ${topic}`);
  if (partition >= contents.partitionCount)
    refuse(`${topic} has partitions 0 to ${contents.partitionCount - 1}, not ${partition}`);
  return contents;
}
