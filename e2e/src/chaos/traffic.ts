/** The applications on the source cluster. They note in the ledger what Kafka has told them. */
import { setTimeout as delay } from 'node:timers/promises';
import type { KafkaClient, Producer, ProducerOptions, TransactionalProducer } from '../index.ts';
import type { Ledger, SentRecord } from './checker.ts';
import { Dice } from './dice.ts';

const WEEK_MS = 7 * 86_400_000;
export const PARTITIONS = { fresh: 3, old: 2 };
export const GROUPS = ['reader-1', 'reader-2', 'reader-3'];

interface Writer extends ProducerOptions {
  name: string;
  topic: keyof typeof PARTITIONS;
  transactional?: boolean;
}

const WRITERS: Writer[] = [
  { name: 'plain', topic: 'fresh' },
  { name: 'ledger-a', topic: 'fresh', transactional: true, compression: 'lz4' },
  { name: 'ledger-b', topic: 'fresh', transactional: true, compression: 'zstd' },
  // A broker forgets a producer of old records, so a retry could double one in the source itself.
  { name: 'late', topic: 'old', properties: { 'enable.idempotence': false, retries: 0 } },
];

export class Traffic {
  readonly ledger: Ledger = { records: new Map(), groups: new Map() };
  private readonly kafka: KafkaClient;
  private readonly seed: number;
  /** One past the last record that was sent, by topic and partition. */
  private readonly ends = new Map<string, number>();

  constructor(kafka: KafkaClient, seed: number) {
    this.kafka = kafka;
    this.seed = seed;
  }

  async createTopics(): Promise<void> {
    for (const [topic, partitions] of Object.entries(PARTITIONS)) {
      await this.kafka.createTopic(topic, { partitions, configs: { 'retention.ms': -1 } });
    }
  }

  /** Returns with no transaction open, and with each group's last commit acknowledged. */
  async run(stop: AbortSignal): Promise<void> {
    const dice = new Dice(`${this.seed}/groups`);
    const writing = Promise.all(WRITERS.map((writer) => this.write(writer, stop)));
    while (!stop.aborted) {
      await this.commit(dice.pick(GROUPS), dice).catch(() => {});
      await delay(500);
    }
    await writing;
    for (const group of GROUPS) await this.commit(group, dice);
  }

  /** After an error, a new producer takes over, and Kafka ends the old one's transaction. */
  private async write(writer: Writer, stop: AbortSignal): Promise<void> {
    const dice = new Dice(`${this.seed}/${writer.name}`);
    for (let clean = false; !clean; await delay(200)) {
      const producer = await this.open(writer).catch(() => undefined);
      if (!producer) continue;
      try {
        for (; !stop.aborted; await delay(dice.between(50, 400))) {
          await this.send(writer, producer, dice);
        }
        clean = true;
      } catch {
        // Its records stay unknown.
      }
      await producer.close();
    }
  }

  private open({ name, transactional, compression, properties }: Writer): Promise<Producer> {
    if (!transactional) return this.kafka.producer({ compression, properties });
    return this.kafka.transactionalProducer({
      compression,
      properties: { 'transactional.id': name },
    });
  }

  private async send(
    writer: Writer,
    producer: Producer | TransactionalProducer,
    dice: Dice,
  ): Promise<void> {
    const records = Array.from({ length: dice.between(1, 80) }, () => this.invent(writer, dice));
    const offsets = await producer.send(writer.topic, records);
    const aborts = 'abort' in producer && dice.oneIn(4);
    for (const [index, record] of records.entries()) {
      record.offset = offsets[index] ?? 0;
      if (aborts) record.outcome = 'aborted';
      const where = `${record.topic}/${record.partition}`;
      this.ends.set(where, Math.max(this.ends.get(where) ?? 0, record.offset + 1));
    }
    if ('commit' in producer) await (aborts ? producer.abort() : producer.commit());
    if (!aborts) for (const record of records) record.outcome = 'acknowledged';
  }

  private invent({ name, topic }: Writer, dice: Dice): SentRecord {
    const key = `${name}-${this.ledger.records.size}`;
    const record: SentRecord = {
      topic,
      partition: dice.between(0, PARTITIONS[topic] - 1),
      key,
      value: dice.oneIn(20) ? null : key.repeat(dice.between(0, 20)),
      headers: dice.oneIn(10)
        ? [
            ['x', key],
            ['y', null],
            ['x', ''],
          ]
        : [['x', key]],
      timestamp: Date.now() - dice.between(0, 5000) - (topic === 'old' ? WEEK_MS : 0),
      outcome: 'unknown',
    };
    this.ledger.records.set(key, record);
    return record;
  }

  /** Near the end, and so at times on an aborted record, on a marker or at the very end. */
  private async commit(group: string, dice: Dice): Promise<void> {
    const offsets = Array.from(this.ends, ([where, end]) => {
      const [topic = '', partition] = where.split('/');
      const behind = dice.oneIn(4) ? 0 : dice.between(1, 200);
      return { topic, partition: Number(partition), offset: Math.max(end - behind, 0) };
    });
    await this.kafka.commitOffsets(group, offsets);
    this.ledger.groups.set(group, offsets);
  }
}
