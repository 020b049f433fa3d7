// What a release stored opens in every later one. Never rewrite the samples: add a folder.
import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodePlanRecord } from '@topickeep/layout';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { java, source, startKafka, target, tempDir, unique } from '../src/shared.ts';
import { Archive, exactly, expectExit, runJson } from './support/archive.ts';
import { RELEASED } from './support/released.ts';
import { Deployment } from './support/services.ts';
import { newTopic, offsetsOfGroup } from './support/topics.ts';

const SAMPLE = join(RELEASED, 'format-1');
const { digests, ownTopics } = JSON.parse(readFileSync(join(SAMPLE, 'sample.json'), 'utf8'));
const KEY = ['--encryption-key-file', join(SAMPLE, 'public-test.key')];

let cluster;
beforeAll(async () => void (cluster = await startKafka()));
afterAll(() => cluster?.stop());

function recordsOf(topic) {
  const bytes = (text) => (text === null ? null : Buffer.from(text, 'base64'));
  return ownTopics[topic].map(({ key, value, headers }) => ({
    key: bytes(key),
    value: bytes(value),
    headers: headers.map((header) => header.map(bytes)),
  }));
}

test.each([
  ['plain', []],
  ['encrypted', KEY],
])('the %s archive verifies and restores', async (name, key) => {
  const store = ['--store', join(SAMPLE, name), ...key];
  const prefix = `${unique('v1')}.`;
  expectExit(await runJson(['verify', '--deep', ...store]), 0);
  const prefixes = ['--topic-prefix', prefix, '--group-prefix', prefix];
  expectExit(await runJson(['restore', '--brokers', target.brokers, ...store, ...prefixes]), 0);
  expect(await target.digest(`${prefix}orders`)).toEqual(digests);
  expect((await target.describeTopic(`${prefix}orders`)).configs).toEqual({ 'retention.ms': '-1' });
  expect(await offsetsOfGroup(`${prefix}billing`)).toEqual([3, 2]);
});

test.each([
  ['plain', []],
  ['encrypted', KEY],
])('the %s spool reaches the store', async (name, key) => {
  const [archive, workingDir] = [await Archive.of(await newTopic({ count: 1 })), tempDir('spool')];
  archive.args = key;
  const folder = createHash('sha256').update(archive.url).digest('hex').slice(0, 16);
  cpSync(join(SAMPLE, `${name}-spool`), join(workingDir, '@spool', folder), { recursive: true });
  await archive.json(
    'backup',
    '--once',
    '--brokers',
    source.brokers,
    '--working-dir',
    workingDir,
    '--topics-regex',
    exactly(...archive.topics),
  );

  const prefix = `${unique('v1')}.`;
  await archive.tryRestore(
    '--topics-regex',
    exactly('orders'),
    '--topic-prefix',
    prefix,
    '--no-groups',
  );
  expect(await target.digest(`${prefix}orders`)).toEqual(digests);
});

test('the plan opens', () => {
  const steps = recordsOf('__topickeep_plan').map(({ headers, ...record }) =>
    decodePlanRecord({ ...record, headers: headers.map(([key, value]) => ({ key, value })) }),
  );
  expect(steps.map(({ objectKey, step }) => [objectKey, step.task.target]).sort()).toEqual([
    ['orders/0/orders-0-0000000000000000000.avro', 'copy.orders'],
    ['orders/0/orders-0-0000000000000000005.avro', 'copy.orders'],
    ['orders/1/orders-1-0000000000000000000.avro', 'copy.orders'],
  ]);
});

test('a coordinator opens the job, and runs it again beside its claims and notes', async () => {
  const kafka = java.kafka(cluster.brokers);
  for (const topic of ['__topickeep_jobs', '__topickeep_control']) {
    await kafka.createTopic(topic, { configs: { 'cleanup.policy': 'compact' } });
    await kafka.produce(topic, recordsOf(topic));
  }
  await using services = await Deployment.on(
    { url: join(SAMPLE, 'plain'), topics: ['orders'] },
    cluster.brokers,
  );
  await services.serveRecovery();
  const { jobs } = await services.client('jobs list');
  expect(jobs).toMatchObject([{ state: 'JOB_STATE_SUCCEEDED', spec: { topicPrefix: 'copy.' } }]);
  expect(await services.client('jobs show', jobs[0].id)).toMatchObject({ result: { records: 10 } });

  expectExit(await services.client('jobs resume', jobs[0].id), 0);
  expectExit(await services.client('jobs watch', jobs[0].id), 0);
  expect(await kafka.digest('copy.orders')).toEqual(digests);
});
