import { randomUUID } from 'node:crypto';
import { CompactedTopic, newProducerId, OWN_TOPIC_PREFIX } from '@topickeep/kafka';
import type { Kafka, TopicMetadata } from '@topickeep/kafka';
import { z } from 'zod';
import { parse } from './position.ts';

export const IMPORT_LOG_TOPIC = `${OWN_TOPIC_PREFIX}imports`;

const claimShape = z.object({ version: z.literal(1), producerId: z.string().regex(/^\d+$/) });

const tailShape = z.object({
  /** An offset up to which the partition is known. */
  end: z.int(),
  epoch: z.int(),
  /** The sequence of the next record that an importer writes. */
  sequence: z.int(),
  /** The position header of the last imported record before `end`. */
  position: z.string().optional(),
});

const sampleShape = z.object({
  upTo: z.string(),
  /** The last row up to that id, if there is one, with fingerprints of its columns and cells. */
  row: z.optional(z.object({ id: z.string(), cells: z.record(z.string(), z.string()) })),
});

const witnessShape = z.object({
  /** The lowest id that was imported. */
  id: z.string(),
  /** The first is taken at that id. */
  samples: z.array(sampleShape),
  storageId: z.string().optional(),
});

export const noteShape = z.object({
  version: z.literal(1),
  stamp: z.string(),
  tails: z.array(tailShape),
  /** Every row that sorts before these cells is in the topic. */
  floor: z.array(z.string()).optional(),
  /** How many rows had the floor's cells, if all of them are in the topic. */
  ties: z.int().optional(),
  /** False from before a poll's first write until after its last. */
  isFinished: z.boolean(),
  /** What shows that the table's ids have not begun again. */
  witness: witnessShape.optional(),
});

export type Tail = z.infer<typeof tailShape>;
/** What a topic's records told when it was written. It stands in for records that Kafka deletes. */
export type Note = Omit<z.infer<typeof noteShape>, 'version'>;
export type Sample = z.infer<typeof sampleShape>;
export type Witness = z.infer<typeof witnessShape>;

export interface Claim {
  /** All importers write as this producer, so the broker takes only one batch for each sequence. */
  producerId: bigint;
  /** The producers of earlier topics of this name. */
  formerProducerIds: bigint[];
}

/** Claims and notes, by topic id. A topic that is recreated or restored starts with neither. */
export class ImportLog {
  private readonly kafka: Kafka;
  private readonly log: CompactedTopic;
  /** Each topic name's claims by their keys, in the order of the log. */
  private readonly claims = new Map<string, Map<string, string>>();
  private readonly notes = new Map<string, string>();

  constructor(kafka: Kafka) {
    this.kafka = kafka;
    this.log = new CompactedTopic(kafka, IMPORT_LOG_TOPIC, (key, value) => this.apply(key, value));
  }

  /** Reads the log to its end. Claimants append under keys of their own, and all adopt the first. */
  async claim(topic: TopicMetadata, signal: AbortSignal): Promise<Claim> {
    await this.log.catchUp({ signal });
    for (;;) {
      const claim = this.claimOf(topic);
      if (claim) return claim;
      await this.log.create({ signal });
      const producerId = String(await newProducerId(this.kafka, { signal }));
      const value = Buffer.from(JSON.stringify({ version: 1, producerId }));
      await this.log.put(`${keyOf('claim', topic)}/${randomUUID()}`, value);
      await this.log.catchUp({ signal });
    }
  }

  noteOf(topic: TopicMetadata): Note | undefined {
    const text = this.notes.get(keyOf('note', topic));
    return text === undefined ? undefined : parse(noteShape, text);
  }

  /** Writes nothing if the note says what the last one said. */
  async putNote(topic: TopicMetadata, note: Note): Promise<void> {
    const key = keyOf('note', topic);
    const text = JSON.stringify(noteShape.parse({ version: 1, ...note }));
    if (text === this.notes.get(key)) return;
    await this.log.put(key, Buffer.from(text));
    this.notes.set(key, text);
  }

  private claimOf(topic: TopicMetadata): Claim | undefined {
    const all = [...(this.claims.get(topic.name) ?? [])].map(([key, text]) => ({
      isCurrent: key.startsWith(`${keyOf('claim', topic)}/`),
      producerId: BigInt(parse(claimShape, text).producerId),
    }));
    const producerId = all.find(({ isCurrent }) => isCurrent)?.producerId;
    if (producerId === undefined) return undefined;
    const former = all.filter((other) => !other.isCurrent && other.producerId !== producerId);
    return { producerId, formerProducerIds: former.map((other) => other.producerId) };
  }

  private apply(key: string, value: Buffer | null): void {
    const [kind, topic = ''] = key.split('/');
    if (!this.claims.has(topic)) this.claims.set(topic, new Map());
    const records = kind === 'claim' ? this.claims.get(topic) : this.notes;
    if (value) records?.set(key, value.toString());
    else records?.delete(key);
  }
}

function keyOf(kind: 'claim' | 'note', { name, id }: TopicMetadata): string {
  return `${kind}/${name}/${id}`;
}
