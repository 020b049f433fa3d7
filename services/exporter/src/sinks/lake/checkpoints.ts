/** A checkpoint in the lake says how far a partition is exported, and which cut is under way. */
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import type { ValueType } from '@topickeep/schemas';
import { readObject, type ObjectStore } from '@topickeep/store';
import * as z from 'zod/mini';
import type { SourcePartition } from '../../source/source.ts';
import type { SourceTopic } from '../sink.ts';

/** The version says which columns a topic has. Release 0.1 refuses any but its own. */
export const FLAT_VERSION = 1;
export const TYPED_VERSION = 2;

const offset = z.int().check(z.gte(0));
const valueType = z.custom<ValueType>(
  (type) => typeof (type as ValueType | null)?.kind === 'string',
);

const schema = z.object({
  version: z.literal([FLAT_VERSION, TYPED_VERSION]),
  /** Every record before this offset is in a published file, or was a dead letter. */
  next: offset,
  /** The offsets before `next` that the source lacked, which the lake therefore lacks too. */
  skipped: z.optional(z.array(z.object({ start: offset, end: offset }))),
  last: z.optional(z.object({ offset, digest: z.string() })),
  /** The files hold encrypted fields in plaintext. */
  decrypted: z.optional(z.boolean()),
  /** The types of the last key and value, for files that have none to take their columns from. */
  columns: z.optional(z.object({ key: z.optional(valueType), value: z.optional(valueType) })),
  /** The schemas that records are projected onto, each from an offset on. */
  evolution: z.optional(
    z.object({
      onto: z.enum(['newest', 'oldest']),
      targets: z.array(
        z.object({
          from: offset,
          /** Targets that replace each other share this: the offset of the first of them. */
          line: z.optional(offset),
          name: z.string(),
          fullName: z.optional(z.string()),
          id: z.int(),
          message: z.optional(z.string()),
        }),
      ),
    }),
  ),
  /** A cut is recorded before its files are published, so that a retry makes the same files. */
  cut: z.optional(
    z.object({
      end: offset,
      /** A digest of the settings that decide which file a record goes to. */
      settings: z.string(),
      files: z.array(
        z.object({ key: z.string(), folder: z.string(), first: offset, last: offset }),
      ),
    }),
  ),
});

export type Checkpoint = z.infer<typeof schema>;
export type ColumnTypes = NonNullable<Checkpoint['columns']>;
export type Evolution = NonNullable<Checkpoint['evolution']>;
export type Cut = NonNullable<Checkpoint['cut']>;

/** Each write is conditional on the last read or write, which fences an exporter that is stale. */
export class CheckpointFile {
  private readonly store: ObjectStore;
  private readonly key: string;
  private version: string | undefined;

  constructor(store: ObjectStore, format: string, where: SourcePartition) {
    this.store = store;
    this.key = keyOf(format, where);
  }

  async read(signal: AbortSignal): Promise<Checkpoint | undefined> {
    const stored = await undefinedOn(readObject(this.store, this.key, { signal }), 'not-found');
    this.version = stored?.info.version;
    const checkpoint = stored && parse(stored.bytes);
    if (stored && !checkpoint) throw unreadable(this.key);
    return checkpoint;
  }

  /** Throws `conflict` if another exporter has written since this one last read or wrote. */
  async assertUnchanged(signal: AbortSignal): Promise<void> {
    const known = this.version;
    await this.read(signal);
    if (this.version !== known) throw new TopickeepError('conflict', `${this.key} has changed`);
  }

  /** Throws `conflict` in the same case. */
  async write(checkpoint: Checkpoint, signal: AbortSignal): Promise<void> {
    const condition = this.version === undefined ? { ifAbsent: true } : { ifMatch: this.version };
    const bytes = Buffer.from(JSON.stringify(checkpoint));
    this.version = await this.store.put(this.key, bytes, { ...condition, signal });
  }
}

/**
 * Reads a topic's checkpoints, of all its lives, the last written first. Those that are damaged are
 * passed over, unless all are.
 */
export async function* checkpointsOf(
  { lake, format }: { lake: ObjectStore; format: string },
  { topic, partitions }: SourceTopic,
  signal: AbortSignal,
): AsyncGenerator<Checkpoint> {
  const listing = Array.fromAsync(lake.list(folderOf(format, topic), { shallow: true, signal }));
  const listed = (await undefinedOn(listing, 'denied', 'not-found'))
    ?.filter(({ key }) => key.endsWith('.checkpoint'))
    .sort((a, b) => b.modifiedAt.getTime() - a.modifiedAt.getTime());
  const keys = listed?.map(({ key }) => key) ?? partitions.map((where) => keyOf(format, where));
  let [damaged, hasFound]: [string | undefined, boolean] = [undefined, false];
  for (const key of keys) {
    const stored = await undefinedOn(readObject(lake, key, { signal }), 'not-found');
    const checkpoint = stored && parse(stored.bytes);
    if (stored && !checkpoint) damaged = key;
    if (!checkpoint) continue;
    hasFound = true;
    yield checkpoint;
  }
  if (damaged && !hasFound) throw unreadable(damaged);
}

/** Query engines pass over folders that start with an underscore. */
function folderOf(format: string, topic: string): string {
  return `_topickeep/${format}/${topic}/`;
}

function keyOf(format: string, { topic, topicId, partition }: SourcePartition): string {
  return `${folderOf(format, topic)}${topicId || 'no-id'}.${partition}.checkpoint`;
}

function parse(bytes: Buffer): Checkpoint | undefined {
  try {
    return schema.parse(JSON.parse(bytes.toString()));
  } catch {
    return undefined;
  }
}

function unreadable(key: string): TopickeepError {
  return new TopickeepError('refused', `The checkpoint ${key} is damaged, or of a newer format`, {
    nextStep: 'Put it back from an older version of the bucket, or upgrade topickeep.',
  });
}
