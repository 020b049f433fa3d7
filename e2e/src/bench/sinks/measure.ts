/** Races an export against a bare bulk client on one server, and then stops the server under it. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { startTopickeep, type Child, type KafkaClient } from '../../index.ts';
import { median, Meter } from '../meter.ts';

const PARTITIONS = 4;
const VALUE_BYTES = 300;

interface KeyValue {
  key: string;
  value: string;
}

export interface BenchSink {
  args(topic: string): string[];
  env?: NodeJS.ProcessEnv;
  /** Writes what the export would, in batches of the same size and as many at once. */
  bare(topic: string, records: KeyValue[]): Promise<void>;
  count(topic: string): Promise<number>;
  /** Runs before each export that is timed. */
  prepare?(topic: string): Promise<void>;
  drop?(topic: string): Promise<void>;
  stop(): unknown;
}

export interface SinkResult {
  records: number;
  /** Medians. The export's time includes its start and its reading of Kafka; the bare client has neither. */
  barePerSecond: number;
  exportPerSecond: number;
  percentOfBare: number;
  peakMb: number;
  /** The resident size of a live export with a backlog, at each quarter of the outage. */
  downMb: number[];
}

interface Plan {
  count: number;
  runs: number;
  downSeconds: number;
}

export async function measure(
  kafka: KafkaClient,
  sink: BenchSink,
  { count, runs, downSeconds }: Plan,
): Promise<SinkResult> {
  const records = await recordsOf(kafka, count);
  const [bare, ours, peaks]: [number[], number[], number[]] = [[], [], []];
  for (let run = 0; run <= runs; run++) {
    const [name, topic] = [newName(), await newTopic(kafka, count)];
    const startedAt = performance.now();
    await sink.bare(name, records);
    const bareSeconds = (performance.now() - startedAt) / 1000;
    await assertCount(sink, name, count);
    await sink.drop?.(name);

    await sink.prepare?.(topic);
    const meter = new Meter();
    await meter.finish(startExport(kafka, sink, topic, '--once'));
    const { seconds, peakBytes } = meter.stop();
    await assertCount(sink, topic, count);
    await sink.drop?.(topic);
    await kafka.deleteTopic(topic);
    if (run === 0) continue;
    bare.push(count / bareSeconds);
    ours.push(count / seconds);
    peaks.push(peakBytes);
  }
  return {
    records: count,
    barePerSecond: Math.round(median(bare)),
    exportPerSecond: Math.round(median(ours)),
    percentOfBare: Math.round((100 * median(ours)) / median(bare)),
    peakMb: Math.round(Math.max(...peaks) / 1e6),
    downMb: await memoryWhileDown(kafka, sink, count, downSeconds),
  };
}

async function memoryWhileDown(
  kafka: KafkaClient,
  sink: BenchSink,
  count: number,
  seconds: number,
): Promise<number[]> {
  const topic = await newTopic(kafka, PARTITIONS);
  await using live = startExport(kafka, sink, topic, '--metrics-port=0');
  await live.until('the first records', async () => (await sink.count(topic)) === PARTITIONS);
  await sink.stop();
  const sizes: number[] = [];
  for (let quarter = 0; quarter < 4; quarter++) {
    await kafka.generate(topic, { count, events: true, valueBytes: VALUE_BYTES });
    await setTimeout((seconds * 1000) / 4);
    sizes.push(residentMb(live));
  }
  await kafka.deleteTopic(topic);
  return sizes;
}

function startExport(kafka: KafkaClient, sink: BenchSink, topic: string, flag: string): Child {
  const from = ['--brokers', kafka.brokers, '--topics', topic];
  return startTopickeep(['export', flag, ...from, ...sink.args(topic)], { env: sink.env });
}

function newName(): string {
  return `bench${randomBytes(4).toString('hex')}`;
}

async function newTopic(kafka: KafkaClient, count: number): Promise<string> {
  const topic = newName();
  await kafka.createTopic(topic, { partitions: PARTITIONS });
  await kafka.generate(topic, { count, events: true, valueBytes: VALUE_BYTES });
  return topic;
}

/** The bare client gets values of the same generator, each under a key of its own. */
async function recordsOf(kafka: KafkaClient, count: number): Promise<KeyValue[]> {
  const topic = await newTopic(kafka, Math.min(count, 50_000));
  const values = (await kafka.consume(topic)).map(({ value }) => String(value));
  await kafka.deleteTopic(topic);
  return Array.from({ length: count }, (_, n) => ({
    key: `key-${n}`,
    value: values[n % values.length] as string,
  }));
}

async function assertCount(sink: BenchSink, name: string, count: number): Promise<void> {
  const found = await sink.count(name);
  if (found !== count) throw new Error(`${name} holds ${found} records, and not ${count}`);
}

function residentMb({ pid }: Child): number {
  const kilobytes = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  if (!kilobytes) throw new Error('The export has ended while its sink was down');
  return Math.round((Number(kilobytes) * 1024) / 1e6);
}
