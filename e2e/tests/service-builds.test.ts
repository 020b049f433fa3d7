// Each service's own build, copied out of the checkout, with no `topickeep` command.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, java, run, s3Endpoint, source, startIsolated } from '../src/shared.ts';
import { startKafka, tempDir, unique, waitFor } from '../src/shared.ts';
import { Archive, exactly, expectExit } from './support/archive.ts';
import { grpcClient } from './support/grpc.ts';
import { ask, pageOf, UI_LISTEN } from './support/page.ts';
import { ROOT } from './support/released.ts';
import { expectCopy, newTopic, offsetsOfGroup } from './support/topics.ts';

const SERVICES = [
  'archiver',
  'coordinator',
  'exporter',
  'group-offsets',
  'importer',
  'planner',
  'restorer',
];
const distOf = (name) => join(ROOT, 'services', name, 'dist');

/** The copy gets only the packages that its manifest lists. */
function startBuild(name, args, env = {}) {
  const folder = tempDir(name);
  cpSync(distOf(name), folder, { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  for (const path of Object.keys(dependencies).map((one) => join('node_modules', one))) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    symlinkSync(join(ROOT, path), join(folder, path));
  }
  return startIsolated([join(folder, 'main.js'), ...args], { env });
}

/** esbuild heads each module of a bundle with its path. */
function modulesIn(files) {
  return files.flatMap(
    (file) =>
      readFileSync(file, 'utf8').match(/(?<=^\/\/ )(libs|services|node_modules)\/\S+$/gm) ?? [],
  );
}

test('five separate builds back up and restore through the coordinator', async () => {
  const [topic, group] = [await newTopic({ partitions: 2, count: 600 }), unique('group')];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 7 }]);
  const archive = await Archive.of(topic);
  await using stack = new AsyncDisposableStack();
  const cluster = stack.adopt(await startKafka(), (one) => one.stop());
  const address = `127.0.0.1:${await freePort()}`;
  const env = {
    AWS_ENDPOINT_URL: s3Endpoint,
    TOPICKEEP_STORE: archive.url,
    KAFKA_TOPICS_REGEX: exactly(topic),
    METRICS_PORT: '0',
  };
  const serve = async (name, { brokers }, ...args) => {
    const child = stack.use(startBuild(name, ['--brokers', brokers, ...args], env));
    await child.untilOutput(name === 'coordinator' ? /Listening for gRPC/ : /Registered with/);
    return child;
  };
  const worker = (name, kafka, ...args) => serve(name, kafka, '--coordinator', address, ...args);
  const page = await pageOf(await serve('coordinator', cluster, '--listen', address, UI_LISTEN));
  expect((await ask(`${page}main.js`)).body).toContain('Could we recover now?');
  using client = grpcClient('CoordinatorService', address);

  const backup = await Promise.all([
    worker('archiver', source, '--group-id', archive.group, '--max-file-records=100'),
    worker('group-offsets', source, '--snapshot-interval=0'),
  ]);
  await waitFor('the segments', async () => (await archive.segments()).length === 6);
  expect(await client.call('Flush')).toMatchObject({ code: 'OK', archivers: 1 });
  expect(await client.call('SnapshotGroups')).toMatchObject({ snapshot: { groups: 1 } });
  for (const service of backup) expectExit(await service.stop(), 0);

  await Promise.all([
    worker('planner', cluster),
    worker('restorer', cluster),
    worker('group-offsets', cluster, '--snapshot-interval=0'),
  ]);
  const started = await client.call('StartRestore', { spec: {}, requestId: unique('request') });
  expect(started).toMatchObject({ code: 'OK' });
  const look = async () => (await client.call('GetRestore', { jobId: started.job.id })).job;
  await waitFor('the job to end', async () => (await look()).state !== 'JOB_STATE_RUNNING');
  expect((await look()).result).toMatchObject({ status: 'complete', records: 600 });
  const to = java.kafka(cluster.brokers);
  await expectCopy(topic, topic, { to });
  expect(await offsetsOfGroup(group, to)).toEqual([7]);
});

test("the exporter's build writes a lake", async () => {
  const [topic, lake] = [await newTopic({ count: 10, events: true }), tempDir('lake')];
  await using exporter = startBuild('exporter', [
    ...['--brokers', source.brokers, '--store', lake, '--topics-regex', exactly(topic)],
    ...['--group-id', unique('export'), '--max-file-records=10', '--metrics-port=0'],
  ]);
  await exporter.until('a file', () =>
    readdirSync(lake, { recursive: true }).some((file) => file.endsWith('.parquet')),
  );
  expectExit(await exporter.stop(), 0);
});

test.each(SERVICES)('the bundle of %s has no module of another service', (name) => {
  const files = readdirSync(distOf(name), { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .map((file) => join(distOf(name), file));
  const owners = modulesIn(files).flatMap((path) => /^services\/([^/]+)/.exec(path)?.[1] ?? []);
  expect(new Set(owners)).toEqual(new Set([name]));
});

test.each(SERVICES)('the build of %s has the options of its `serve` command', async (name) => {
  const { stdout } = expectExit(await run(['serve', name, '--help']), 0);
  for (const args of [['--help'], ['serve', name, '--help']])
    expect(expectExit(await startBuild(name, args).exited, 0).stdout).toBe(stdout);
});

test("a build takes a config file that has other commands' keys, and refuses a misspelt one", async () => {
  const file = join(tempDir('config'), 'topickeep.yaml');
  const errorFor = async (text) => {
    writeFileSync(file, text);
    return expectExit(await startBuild('planner', ['--config', file, '--metrics-port=0']).exited, 2)
      .stderr;
  };
  expect(await errorFor('format: csv\nolder-than: 90d\n')).toContain('No store is given');
  expect(await errorFor('older-then: 90d\n')).toContain('Did you mean older-than?');
});

test('`topickeep` loads no client and no archive reader before it knows the command', () => {
  const files = new Set([join(distOf('cli'), 'program.js')]);
  for (const file of files) {
    for (const [, chunk] of readFileSync(file, 'utf8').matchAll(
      /^(?:import|.*from) "(\.\/.*)";$/gm,
    ))
      files.add(join(distOf('cli'), chunk));
  }
  const modules = modulesIn([...files]);
  expect(modules).toContain('libs/config/src/flags.ts');
  const heavy =
    /^libs\/(kafka|rpc|target|schemas|avro-codec)|\/generated\/|\/(kafkajs|avsc|zod|pg|mysql2|@aws-sdk)\//;
  expect(modules.filter((path) => heavy.test(path))).toEqual([]);
});

test("`backup` and `restore` load no sink and no sink's client", async () => {
  const hook = `import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (console.error('Loaded', url), next(url, context)) });`;
  const archive = await Archive.of(await newTopic({ count: 10 }));
  archive.options = { nodeArgs: ['--import', `data:text/javascript,${encodeURIComponent(hook)}`] };
  const printed = (await archive.backup()).stderr + (await archive.restore()).stderr;
  const files = printed.match(/(?<=^Loaded file:\/\/).*/gm);
  const loaded = [...files, ...modulesIn(files)];
  expect(loaded).toContain('libs/store/src/s3/s3-store.ts');
  const ofSinks =
    /\/sinks\/|\/(ftps|webhdfs)\/|basic-ftp|client-lambda|bigtable|protobufjs|hyparquet/;
  const isOption = /(kinds?|options|back-end)\.ts$/;
  expect(loaded.filter((path) => ofSinks.test(path) && !isOption.test(path))).toEqual([]);
});

test('a change to the exporter affects no other service', () => {
  const affectedBy = (file) => {
    const args = ['show', 'projects', '--affected', '--json', `--files=${file}`];
    return JSON.parse(
      execFileSync('node_modules/.bin/nx', args, { cwd: ROOT, encoding: 'utf8' }),
    ).sort();
  };
  expect(affectedBy('services/exporter/src/main.ts')).toEqual(['cli', 'e2e', 'exporter']);
  expect(affectedBy('libs/host/src/index.ts')).toEqual(expect.arrayContaining(SERVICES));
  expect(affectedBy('proto/topickeep/v1/job.proto')).toEqual(expect.arrayContaining(SERVICES));
});
