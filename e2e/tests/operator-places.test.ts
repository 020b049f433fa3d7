/** A command works on the cluster and the store that were meant, and says which they are. */
import { existsSync, mkdirSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, run, s3Endpoint, source, target, tempDir, unique } from '../src/shared.ts';
import { Archive, expectExit, runJson } from './support/archive.ts';
import { Deployment } from './support/services.ts';
import { expectCopy, newTopic } from './support/topics.ts';

function propertiesFor(brokers) {
  const path = join(tempDir('properties'), 'client.properties');
  writeFileSync(path, `bootstrap.servers=${brokers}\n`);
  return path;
}

async function archived() {
  const [topic, group] = [await newTopic({ count: 10 }), unique('group')];
  await source.commitOffsets(group, [{ topic, partition: 0, offset: 4 }]);
  const archive = await Archive.of(topic);
  return { topic, group, archive, backup: await archive.backup() };
}

test('a variable and a client.properties that name two clusters are refused, and --brokers wins', async () => {
  const { topic, archive, backup } = await archived();
  const file = propertiesFor(source.brokers);
  const copy = `copy.${topic}`;
  const env = { KAFKA_BROKERS: target.brokers };
  const lines = [
    [env, 'restore', '--topic-prefix=copy.', '--command-config', file],
    [{ ...env, TOPICKEEP_COMMAND_CONFIG: file }, 'restore', '--topic-prefix=copy.'],
    [env, 'backup', '--once', '--command-config', file],
    [env, 'offsets apply', '--groups-regex=.*', '--command-config', file],
  ];
  for (const [variables, ...line] of lines) {
    archive.options = { env: variables };
    const { message } = expectExit(await archive.json(...line), 2).error;
    expect(message).toContain(`KAFKA_BROKERS names ${target.brokers}`);
    expect(message).toContain(`${file} names ${source.brokers} (cluster ${backup.cluster.id})`);
  }
  expect([...(await source.listTopics()), ...(await target.listTopics())]).not.toContain(copy);

  await archive.restore('--topic-prefix=copy.', '--command-config', file);
  await expectCopy(topic, copy);
  expect(await source.listTopics()).not.toContain(copy);
});

test('two addresses of one cluster are taken, and one that cannot be shown to be so is not', async () => {
  const { archive } = await archived();
  const plan = (brokers) =>
    archive.json('restore', '--dry-run', '--command-config', propertiesFor(brokers));
  archive.options = { env: { KAFKA_BROKERS: target.brokers } };
  expectExit(await plan(target.brokers.replace('127.0.0.1', 'localhost')), 0);
  const dead = `127.0.0.1:${await freePort()}`;
  expect(expectExit(await plan(dead), 2).error.message).toContain(`${dead} (no answer)`);

  const inherited = {
    KAFKA_BROKERS: target.brokers,
    TOPICKEEP_COMMAND_CONFIG: propertiesFor('me:hunter2@broker'),
  };
  archive.options = { env: inherited };
  expect(expectExit(await archive.json('restore', '--dry-run'), 0).stderr).toContain(
    'names ***@broker (no answer)',
  );

  archive.options = { env: { KAFKA_BROKERS: undefined } };
  expect(expectExit(await plan(target.brokers), 0).cluster.brokers).toEqual([target.brokers]);
});

test('a list of brokers from two clusters is refused, and a dead broker in a list is not', async () => {
  const { archive } = await archived();
  const mixed = await archive.tryRestore('--dry-run', '--bootstrap-server', source.brokers);
  expect(expectExit(mixed, 2).error.message).toMatch(/brokers of different clusters/);
  await archive.restore('--dry-run', '--brokers', `127.0.0.1:${await freePort()}`);
});

test('every plan and summary names the store, and the cluster by address and id', async () => {
  const { topic, group, archive, backup } = await archived();
  const store = `Store: ${archive.url} at ${s3Endpoint}\n`;
  const cluster = `Cluster: ${source.brokers} (id ${backup.cluster.id})\n`;
  expect(backup.cluster.id).toMatch(/^[\w-]{22}$/);
  const onSource = ['--brokers', source.brokers];
  const withCluster = [
    ['backup', '--once', ...archive.backupArgs],
    ['restore', ...onSource, '--dry-run', '--topic-prefix=copy.'],
    ['restore', ...onSource, '--topic-prefix=copy.', '--no-groups'],
    ['verify', ...onSource],
    ['offsets show', ...onSource],
    ['offsets apply', ...onSource, '--groups', group],
  ];
  const storeOnly = [
    ['ls'],
    ['compact'],
    ['prune', '--older-than=1y'],
    ['acknowledge', '--topics', topic, '--withdraw'],
  ];
  for (const line of withCluster)
    expect(expectExit(await archive.text(...line), 0).stdout, line[0]).toContain(store + cluster);
  for (const line of storeOnly)
    expect(expectExit(await archive.text(...line), 0).stdout, line[0]).toContain(store);

  const lake = tempDir('lake');
  const exported = await runJson([
    'export',
    '--from-archive',
    archive.url,
    '--store',
    lake,
    '--value-format=bytes',
  ]);
  expect(exported).toMatchObject({ archive: archive.url, store: `file://${lake}` });
  expect(exported.cluster).toBeUndefined();
});

test("a job and the coordinator's other clients name the services' places, not the variables'", async () => {
  const { group, archive } = await archived();
  const { cluster } = await archive.restore('--dry-run');
  await using services = await Deployment.on(archive, target.brokers);
  services.env = { KAFKA_BROKERS: source.brokers, TOPICKEEP_STORE: 's3://elsewhere/kafka' };
  const { planner } = await services.serveRecovery();
  const places = { store: archive.url, cluster, coordinator: services.address };
  const restored = expectExit(await services.client('restore'), 0);
  expect(restored).toMatchObject(places);
  expect(restored.stderr).toContain(cluster.id);
  expect(await services.client('jobs show', restored.jobId)).toMatchObject(places);
  expect(await services.client('status')).toMatchObject(places);
  const changes = await services.client('offsets apply', '--groups', group, '--dry-run');
  expect(changes).toMatchObject({ ...places, status: 'planned' });

  await planner.stop();
  services.brokers = source.brokers;
  await services.serve('planner');
  const refused = expectExit(await services.client('restore', '--topic-prefix=copy.'), 2);
  expect(refused.error.message).toMatch(/^The planner works on cluster .* but the coordinator/);
});

test('~ is the home folder, and a bucket without its scheme is named as the folder that it is', async () => {
  const topic = await newTopic({ count: 3 });
  const [cwd, home] = [realpathSync(tempDir('cwd')), tempDir('home')];
  const options = { cwd, env: { HOME: home } };
  const backUp = async (...args) =>
    expectExit(
      await run(
        ['backup', '--once', '--brokers', source.brokers, '--topics', topic, ...args],
        options,
      ),
      0,
    );

  expect((await backUp('--store=~/x', '--working-dir=~/spool')).stdout).toContain(
    `Store: file://${home}/x\n`,
  );
  expect([existsSync(join(home, 'x', topic)), existsSync(join(cwd, '~'))]).toEqual([true, false]);
  const { stdout, stderr } = await backUp('--store', 'bucket/prefix');
  expect(stdout).toContain(`Store: file://${cwd}/bucket/prefix\n`);
  expect(stderr).toMatch(/not a bucket.*s3:\/\/bucket\/prefix/);

  // An archive that an earlier release put under a folder named ~ is still found.
  mkdirSync(join(cwd, '~'));
  renameSync(join(home, 'x'), join(cwd, '~/x'));
  expect((await runJson(['ls', '--store=~/x'], options)).topics).toMatchObject([{ topic }]);
});
