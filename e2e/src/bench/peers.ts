/** How the other tools are driven, and with which settings. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startIsolated, tempDir, type Child } from '../index.ts';
import type { Contender, Job } from './contender.ts';
import { usageOf } from './meter.ts';

const PATIENCE = { timeoutMs: 3_600_000, intervalMs: 100 };

/** It never exits, so its progress is read from Kafka and from its metrics. */
export function kafkaDataKeep(path: string): Contender {
  const start = async (job: Job, ...args: string[]): Promise<Child & { metrics: string }> => {
    const port = await freePort();
    const shared = ['-brokers', job.brokers, '-s3-bucket', job.bucket, '-metrics-port', `${port}`];
    return Object.assign(startIsolated([path, ...args, ...shared], job), {
      metrics: `http://127.0.0.1:${port}/__/metrics`,
    });
  };
  return {
    name: 'kafka-data-keep',
    exact: false,
    async backUp(job, meter, cleanup) {
      const group = `${job.prefix}backup`;
      const child = cleanup.use(
        await start(
          job,
          'topics-backup',
          '-topics-regex',
          `^${job.topic}$`,
          '-group-id',
          group,
          '-s3-prefix',
          'kafka',
        ),
      );
      meter.watch(child);
      await child.until(
        'its last fetch',
        async () => (await consumedBy(child.metrics)) >= sum(job.ends),
        PATIENCE,
      );
      // A flush while it still works through its fetches can crash it, so it must be at rest.
      let cpuBefore: number | undefined;
      const flushed = async (): Promise<boolean> => {
        const { cpuSeconds } = usageOf(child) ?? {};
        if (cpuSeconds === cpuBefore) child.signal('SIGUSR1');
        cpuBefore = cpuSeconds;
        return (
          sum((await job.kafka.groupOffsets(group)).map(({ offset }) => offset)) === sum(job.ends)
        );
      };
      await child.until('its commits', flushed, PATIENCE);
    },
    async restore(job, meter, cleanup) {
      const plan = `${job.prefix}plan`;
      await job.kafka.createTopic(plan, { partitions: 24 });
      const planner = await start(
        job,
        'topics-plan-restore',
        '-plan-topic',
        plan,
        '-s3-prefix',
        'kafka',
      );
      const restorer = await start(
        job,
        'topics-restore',
        '-plan-topic',
        plan,
        '-group-id',
        plan,
        '-restore-topic-prefix',
        job.prefix,
      );
      for (const child of [planner, restorer]) meter.watch(cleanup.use(child));
      await restorer.until(
        'the records',
        async () => sum(await job.kafka.endOffsets(job.prefix + job.topic)) >= sum(job.ends),
        PATIENCE,
      );
    },
  };
}

async function consumedBy(metrics: string): Promise<number> {
  const samples = (await (await fetch(metrics)).text()).matchAll(
    /^\w*fetch_records\w*(?:\{.*\})? (\S+)/gm,
  );
  return sum(Array.from(samples, ([, value]) => Number(value)));
}

export function kafkaBackup(path: string, level: number): Contender {
  const start = (mode: string, { bucket, env }: Job, settings: object): Child => {
    const cwd = tempDir('peer');
    const storage = {
      backend: 's3',
      bucket,
      region: env.AWS_REGION,
      endpoint: env.AWS_ENDPOINT_URL,
      path_style: true,
      allow_http: true,
    };
    writeFileSync(
      join(cwd, 'config.yaml'),
      JSON.stringify({
        mode,
        backup_id: 'kafka',
        storage,
        metrics: { enabled: false },
        ...settings,
      }),
    );
    return startIsolated([path, mode, '--config', 'config.yaml'], { cwd, env });
  };
  const cluster = ({ brokers, topic }: Job): object => ({
    bootstrap_servers: [brokers],
    topics: { include: [topic] },
  });
  return {
    name: `kafka-backup, zstd ${level}`,
    exact: false,
    backUp: (job, meter) =>
      meter.finish(
        start('backup', job, {
          source: cluster(job),
          backup: { stop_at_current_offsets: true, compression: 'zstd', compression_level: level },
        }),
      ),
    restore(job, meter) {
      // The largest batches that the broker takes, and every partition at once.
      const restore = {
        topic_mapping: { [job.topic]: job.prefix + job.topic },
        produce_batch_size: job.valueBytes > 500 ? 800 : 4000,
        max_concurrent_partitions: 8,
      };
      return meter.finish(start('restore', job, { target: cluster(job), restore }));
    },
  };
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
