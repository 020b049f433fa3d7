/** Runs the contenders on one workload, in turns, and checks each result before it counts. */
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Bucket, KafkaProxy, StoreProxy } from '../index.ts';
import type { Contender, Job } from './contender.ts';
import { median, Meter, type Usage } from './meter.ts';
import type { Servers } from './servers.ts';
import type { Workload } from './workloads.ts';

export interface Result extends Usage {
  workload: string;
  job: 'backup' | 'restore';
  contender: string;
  archiveBytes: number;
  storeRequests: number;
  /** Each run's wall time. The other figures are medians. */
  runs: number[];
}

type Measure = Usage & Pick<Result, 'job' | 'contender' | 'archiveBytes' | 'storeRequests'>;

export async function race(
  servers: Servers,
  workload: Workload,
  contenders: Contender[],
  runs: number,
): Promise<Result[]> {
  const { kafka } = servers;
  const topic = `events-${randomBytes(3).toString('hex')}`;
  await kafka.createTopic(topic, { partitions: workload.partitions });
  await kafka.generate(topic, { ...workload.data, events: true, seed: 1 });
  const course = new Course(servers, workload, topic);

  // The first round warms the servers up and counts requests through a proxy. It is not timed.
  const rounds: Measure[][] = [];
  for (let round = 0; round <= runs; round++) {
    const measures: Measure[] = [];
    for (const contender of contenders)
      measures.push(...(await course.run(contender, round === 0)));
    rounds.push(measures);
  }
  await kafka.deleteTopic(topic);

  const [counting = [], ...timed] = rounds;
  return counting.map((counted, index) => {
    const all = (field: keyof Usage): number[] =>
      timed.map((measures) => measures[index]?.[field] ?? NaN);
    const [seconds, cpuSeconds, peakBytes] = [
      median(all('seconds')),
      median(all('cpuSeconds')),
      median(all('peakBytes')),
    ];
    return {
      workload: workload.title,
      ...counted,
      seconds,
      cpuSeconds,
      peakBytes,
      runs: all('seconds'),
    };
  });
}

class Course {
  private readonly servers: Servers;
  private readonly workload: Workload;
  private readonly topic: string;
  private readonly originals = new Map<boolean, unknown>();

  constructor(servers: Servers, workload: Workload, topic: string) {
    this.servers = servers;
    this.workload = workload;
    this.topic = topic;
  }

  async run(contender: Contender, counting: boolean): Promise<Measure[]> {
    const { kafka, s3Endpoint } = this.servers;
    const { latencyMs, partitions } = this.workload;
    await using store = await StoreProxy.start(s3Endpoint);
    await using broker = await KafkaProxy.start(kafka.brokers);
    broker.latencyMs = latencyMs ?? 0;
    if (latencyMs) store.onRequest = () => delay(latencyMs, undefined);

    const bucket = await Bucket.create(s3Endpoint);
    const job: Job = {
      kafka,
      brokers: latencyMs === undefined ? kafka.brokers : broker.brokers,
      env: {
        AWS_ENDPOINT_URL: counting || latencyMs !== undefined ? store.endpoint : s3Endpoint,
        AWS_REGION: 'eu-west-1',
      },
      bucket: bucket.name,
      topic: this.topic,
      prefix: `${bucket.name}.`,
      ends: await kafka.endOffsets(this.topic),
      valueBytes: this.workload.data.valueBytes ?? 100,
    };
    const measure = async (name: Measure['job'], work: Contender['backUp']): Promise<Measure> => {
      await using cleanup = new AsyncDisposableStack();
      const meter = new Meter();
      await work(job, meter, cleanup);
      const usage = meter.stop();
      console.error(
        `${this.workload.title}, ${name}, ${contender.name}: ${usage.seconds.toFixed(2)} s${counting ? ' (warm-up)' : ''}`,
      );
      const archiveBytes = (await bucket.list()).reduce((sum, { size }) => sum + size, 0);
      return {
        job: name,
        contender: contender.name,
        ...usage,
        archiveBytes,
        storeRequests: store.requests.splice(0).length,
      };
    };

    const measures = [await measure('backup', contender.backUp)];
    if (contender.restore) {
      await kafka.createTopic(job.prefix + this.topic, { partitions });
      measures.push(await measure('restore', contender.restore));
      await this.check(contender, job.prefix + this.topic);
    }
    for (const key of await bucket.keys()) await bucket.delete(key);
    return measures;
  }

  /** The copy proves the backup too. The Java client reads both topics in full. */
  private async check({ name, exact: headers }: Contender, copy: string): Promise<void> {
    const { kafka } = this.servers;
    if (!this.originals.has(headers))
      this.originals.set(headers, await kafka.digest(this.topic, { headers }));
    const same = isDeepStrictEqual(
      await kafka.digest(copy, { headers }),
      this.originals.get(headers),
    );
    if (!same) throw new Error(`What ${name} restored differs from the source`);
    await kafka.deleteTopic(copy);
  }
}
