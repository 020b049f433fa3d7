import { join } from 'node:path';
import { startIsolated, startTopickeep, type KafkaClient } from '../index.ts';
import type { Meter } from './meter.ts';

/** One backup and the restore from it. */
export interface Job {
  /** For looking at the cluster. The contender itself goes through `brokers`. */
  kafka: KafkaClient;
  brokers: string;
  env: { AWS_ENDPOINT_URL: string; AWS_REGION: string };
  bucket: string;
  topic: string;
  /** The restore writes to this prefix plus the topic, which exists and is empty. */
  prefix: string;
  ends: number[];
  valueBytes: number;
}

export interface Contender {
  name: string;
  /** Whether its copy must also have the same headers in the same order. */
  exact: boolean;
  /** Each returns when the work is done. What still runs then is ended by `cleanup`. */
  backUp(job: Job, meter: Meter, cleanup: AsyncDisposableStack): Promise<void>;
  restore?(job: Job, meter: Meter, cleanup: AsyncDisposableStack): Promise<void>;
}

/** With its default options. */
export const topickeep: Contender = {
  name: 'topickeep',
  exact: true,
  backUp: (job, meter) => meter.finish(startTopickeep(['backup', '--once', ...ownArgs(job)], job)),
  restore: (job, meter) =>
    meter.finish(
      startTopickeep(
        ['restore', ...ownArgs(job), '--topic-prefix', job.prefix, '--group-prefix', job.prefix],
        job,
      ),
    ),
};

function ownArgs({ brokers, bucket, topic }: Job): string[] {
  return ['--brokers', brokers, '--store', `s3://${bucket}/kafka`, '--topics-regex', `^${topic}$`];
}

function baseline(file: string, verb: string): Contender['backUp'] {
  return ({ brokers, bucket, topic, prefix, ends, valueBytes, env }, meter) => {
    const job = JSON.stringify({ brokers, bucket, topic, prefix, ends, valueBytes });
    return meter.finish(
      startIsolated([process.execPath, join(import.meta.dirname, 'baselines', file), verb, job], {
        env,
      }),
    );
  };
}

export const BASELINES: Contender[] = [
  {
    name: 'kafkajs with avsc',
    exact: false,
    backUp: baseline('plain.ts', 'backup'),
    restore: baseline('plain.ts', 'restore'),
  },
  { name: 'bare fetch', exact: false, backUp: baseline('bare-fetch.ts', 'backup') },
];
