// Where an export goes on, and what it says of offsets that it has passed. Lambda is a stand-in.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startLambda } from '../src/servers/lambda.ts';
import { freePort, source, start, target, tempDir, unique } from '../src/shared.ts';
import { Archive, expectExit, runJson } from './support/archive.ts';
import { findingsOf, newTopic, offsetsOfGroup, range, topicWithHole } from './support/topics.ts';

const lambda = await startLambda();
afterAll(() => lambda.stop());
const env = { AWS_ENDPOINT_URL_LAMBDA: `http://127.0.0.1:${lambda.port}` };

function newFunction() {
  const [name, offsets] = [unique('function'), []];
  const handler = ({ body }) =>
    void offsets.push(...JSON.parse(body).map((one) => one.payload.offset));
  lambda.functions.set(name, { handler });
  return { to: `--to=lambda://${name}`, offsets };
}

const exportOf = (topic, ...args) =>
  runJson(['export', '--topics', topic, '--value-format=string', ...args], { env });
const once = (topic, ...args) => exportOf(topic, '--once', '--brokers', source.brokers, ...args);

test("one sink's position never counts for another, even in one group", async () => {
  const topic = await topicWithHole();
  const [first, second, third] = [newFunction(), newFunction(), newFunction()];
  const { group, partitions } = expectExit(await once(topic, first.to), 0);
  expect(partitions).toMatchObject([{ startOffset: 0, endOffset: 12, records: 4, holes: 8 }]);
  expect(await offsetsOfGroup(group, source)).toEqual([12]);
  expect(expectExit(await once(topic, second.to), 0).group).not.toBe(group);
  const reused = expectExit(await once(topic, third.to, '--group-id', group), 0);
  expect(findingsOf(reused, 'started-over')).toHaveLength(1);
  for (const { offsets } of [first, second, third]) expect(offsets).toEqual([0, 1, 10, 11]);
});

test("an application's group is not moved unless it is adopted, nor one that is in use", async () => {
  const [topic, group, sink] = [await newTopic({ count: 10 }), unique('billing'), newFunction()];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 7 }]);
  const args = [sink.to, '--group-id', group];
  expect(expectExit(await once(topic, ...args), 2).error.nextStep).toContain('--adopt-group');
  expect(await offsetsOfGroup(group, source)).toEqual([7]);
  expectExit(await once(topic, ...args, '--adopt-group'), 0);

  const from = ['--brokers', source.brokers, '--topics', topic, '--metrics-port=0'];
  await using live = start(['export', ...from, ...args], { env });
  await live.untilOutput(/Partitions assigned/);
  expect(expectExit(await once(topic, ...args), 2).error.message).toContain('running members');
  expect(sink.offsets).toEqual([7, 8, 9]);
});

test('a restore brings the position along, so that the export goes on where it was', async () => {
  const [topic, sink] = [await topicWithHole(), newFunction()];
  expectExit(await once(topic, sink.to), 0);
  await source.generate(topic, { count: 2 });
  const archive = await Archive.of(topic);
  await archive.backup();
  await archive.restore();
  const result = await exportOf(topic, '--once', '--brokers', target.brokers, sink.to);
  expect(findingsOf(expectExit(result, 0), 'restored-source')).toHaveLength(1);
  expect(sink.offsets).toEqual([0, 1, 10, 11, 4, 5]);
});

test('offsets that an export passed by are named again, until they are exported', async () => {
  const [topic, sink] = [await newTopic({ count: 30 }), newFunction()];
  const archive = await Archive.of(topic);
  await archive.backup('--max-file-records=10');
  const [, key] = await archive.segments();
  const segment = await archive.bucket.get(key);
  await archive.bucket.delete(key);
  const toFiles = ['--from-archive', archive.url, '--store', tempDir('lake')];
  const toSink = ['--from-archive', archive.url, sink.to, '--working-dir', tempDir('positions')];
  for (const args of [toFiles, toSink]) {
    expect(expectExit(await exportOf(topic, ...args), 3).partitions).toMatchObject([
      { records: 20, lost: 10, holes: 0 },
    ]);
    expect(findingsOf(expectExit(await exportOf(topic, ...args), 3), 'missing')).toHaveLength(1);
  }

  await archive.bucket.put(key, segment);
  expect(expectExit(await exportOf(topic, ...toFiles), 3).findings).toMatchObject([
    { kind: 'left-out', startOffset: 10, endOffset: 20 },
  ]);
  expectExit(await exportOf(topic, ...toSink), 0);
  expect(sink.offsets.slice(-20)).toEqual(range(10, 30));
});

test('an archive does not call a lake complete that was begun after its first records', async () => {
  const [topic, lake] = [await newTopic({ count: 30 }), `--store=${tempDir('lake')}`];
  const archive = await Archive.of(topic);
  await archive.backup();
  await source.deleteRecords(topic, 0, 20);
  expect(findingsOf(expectExit(await once(topic, lake), 0), 'begins-late')).toHaveLength(1);
  const { findings } = expectExit(await exportOf(topic, '--from-archive', archive.url, lake), 3);
  expect(findings).toMatchObject([{ kind: 'left-out', startOffset: 0, endOffset: 20 }]);
});

test('a lake that is ahead of the archive is complete', async () => {
  const [topic, lake] = [await newTopic({ count: 10 }), `--store=${tempDir('lake')}`];
  const archive = await Archive.of(topic);
  await archive.backup();
  await source.generate(topic, { count: 5 });
  expectExit(await once(topic, lake), 0);
  const result = expectExit(await exportOf(topic, '--from-archive', archive.url, lake), 0);
  expect(result).toMatchObject({ records: 0, findings: [{ kind: 'ahead-of-archive' }] });
});

test('a record that a function fails on is kept as a dead letter, and its cause is shown', async () => {
  const [topic, name, folder] = [await newTopic({ count: 2 }), unique('function'), tempDir('dead')];
  lambda.functions.set(name, { handler: () => Promise.reject(new TypeError()) });
  const args = [`--to=lambda://${name}`, '--lambda-on-error=log', '--dead-letter-folder', folder];
  expect(expectExit(await once(topic, ...args), 0)).toMatchObject({
    deadLetters: 2,
    findings: [{ kind: 'dead-letters', message: expect.stringContaining('TypeError') }],
  });
  expect(readdirSync(join(folder, topic))).toHaveLength(1);
});

test.each([
  [['--to=s3://me:hunter2@bucket'], /s3:\/\/ is not a kind of sink.*--store/],
  [['--to=me:hunter2@search:9200'], /--to is not a URL/],
  [['--to=elasticsearch+http://me:hun/ter2@127.0.0.1:1'], /percent-encoded/],
  [['--to=lambda://f', '--store=./lake'], /--store is for files/],
  [['--to=lambda://f', '--row-key=id'], /--row-key does not apply to lambda/],
  [['--to=lambda://f', '--format=csv'], /--format is for files/],
  [['--to=lambda://f', '--dead-letter-topic=a', '--dead-letter-folder=./b'], /cannot go with/],
])('%j is refused', async (args, cause) => {
  const { error, stderr } = expectExit(await once('orders', ...args), 2);
  expect(`${error.message} ${error.nextStep}`).toMatch(cause);
  expect(JSON.stringify(error) + stderr).not.toContain('ter2');
});

test('a lake that has lost its checkpoints is not written twice', async () => {
  const [topic, folder] = [await newTopic({ count: 5 }), tempDir('lake')];
  const again = () => {
    rmSync(join(folder, '_topickeep'), { recursive: true, force: true });
    return once(topic, '--store', folder, '--path-format={topic}', '--max-file-records=3');
  };
  expectExit(await again(), 0);
  const files = readdirSync(join(folder, topic));
  expect(expectExit(await again(), 0)).toMatchObject({ records: 0, stale: 5 });
  await source.generate(topic, { count: 1 });
  expect(expectExit(await again(), 2).error.message).toContain('not their checkpoint');
  expect(readdirSync(join(folder, topic))).toEqual(files);
});

test("an export that another lake's keeps out of its group is not healthy", async () => {
  const [topic, group, port] = [await newTopic({ count: 1 }), unique('export'), await freePort()];
  const from = ['export', '--brokers', source.brokers, '--topics', topic, '--group-id', group];
  await using first = start([...from, '--store', tempDir('lake'), '--metrics-port=0']);
  await first.untilOutput(/Partitions assigned/);
  await using second = start([...from, '--store', tempDir('lake'), `--metrics-port=${port}`]);
  await second.untilOutput(/Waiting to join/);
  const health = await fetch(`http://127.0.0.1:${port}/__/health`);
  expect(await health.text()).toContain('members of another kind');
});
