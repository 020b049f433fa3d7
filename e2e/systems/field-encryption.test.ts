// The keys of encrypted fields, through the other ways to run a backup and a restore.
import { expect, test } from 'vitest';
import { target } from '../src/shared.ts';
import { Archive, expectExit } from '../tests/support/archive.ts';
import { check } from '../tests/support/check.ts';
import { EncryptedTopic } from '../tests/support/encrypted-topic.ts';
import { ageKeys, newClient } from '../tests/support/encrypting-client.ts';
import { Reply } from '../tests/support/http.ts';
import { answerKeys, keysOf, newRegistry } from '../tests/support/key-archive.ts';
import { Deployment } from '../tests/support/services.ts';
import { findingsOf, gate, untilCopied } from '../tests/support/topics.ts';

async function archivedTopic() {
  const registry = await newRegistry();
  const topic = await EncryptedTopic.create(registry, { expiryDays: 30 });
  await topic.write(3);
  const archive = await Archive.of(topic.name);
  await archive.backup('--schema-registry', registry.url);
  return { registry, topic, archive, restored: await newRegistry() };
}

test("a dry run writes nothing, and an early producer's key stops a restore before any write", async () => {
  const { topic, archive, restored } = await archivedTopic();
  const planned = await archive.restore('--schema-registry', restored.url, '--dry-run');
  expect(findingsOf(planned, 'keys')[0].message).toContain('2 wrapped data keys and 1 KEK record');
  expect(restored.state.writes).toBe(0);

  await newClient(restored.url, { part: 'key' }).encrypt(topic.name, topic.schema, topic.written);
  const { writes } = restored.state;
  for (const args of [['--dry-run'], []]) {
    const { error } = expectExit(
      await archive.tryRestore('--schema-registry', restored.url, ...args),
      2,
    );
    expect(error.message).toContain(`${topic.name}-key version 1`);
  }
  expect(restored.state.writes).toBe(writes);
  expect(await target.listTopics()).not.toContain(topic.name);
});

test('check finds the keys of a registry that no backup was given', async () => {
  const registry = await newRegistry();
  const [topic, other] = [
    await EncryptedTopic.create(registry),
    await EncryptedTopic.create(registry),
  ];
  for (const one of [topic, other]) await one.write(1);
  const archive = await Archive.of(topic.name);
  await archive.backup();
  const { findings } = await check(archive, 3, '--schema-registry', registry.url);
  expect(findings).toMatchObject([{ kind: 'keys-missing', topic: topic.name }]);
  await archive.backup('--schema-registry', registry.url);
  await check(archive, 0, '--schema-registry', registry.url);
});

test('a restore without a registry is complete only if the operator says so', async () => {
  const { topic, archive } = await archivedTopic();
  const result = expectExit(await archive.tryRestore(), 3);
  expect(findingsOf(result, 'keys-not-restored')).toMatchObject([{ topic: topic.name }]);
  await archive.restore('--no-field-keys');
});

if (process.env.TOPICKEEP_TEST_ALL)
  test('check and verify warn of a replaced key, and a restore by offset takes the older', async () => {
    const { registry, topic, archive, restored } = await archivedTopic();
    Object.assign(registry.state, { keks: [], dataKeys: [] });
    const replaced = [{ severity: 'warning', topic: topic.name }];
    await check(archive, 0);
    await topic.write(3);
    await archive.backup('--schema-registry', registry.url);
    for (const result of [await check(archive, 0), expectExit(await archive.json('verify'), 0)])
      expect(findingsOf(result, 'keys-replaced')).toMatchObject(replaced);
    const result = await archive.restore('--schema-registry', restored.url, '--to-offset', '2');
    expect(findingsOf(result, 'keys-replaced')).toMatchObject(replaced);
    topic.written.length = 3;
    await topic.expectReadable(restored);
  });

test('a restore that is killed among its keys has written no record, and the next follows a rename', async () => {
  const { topic, archive, restored } = await archivedTopic();
  const copy = `${topic.name}-again`;
  const args = ['--schema-registry', restored.url, '--rename', `${topic.name}=${copy}`];
  const held = gate();
  restored.state.onRequest = (_, usual) =>
    restored.state.dataKeys.length > 0 ? held.wait() : usual();
  const child = archive.start('restore', '--brokers', target.brokers, ...args);
  await child.until('the first key', () => held.count > 0);
  await child.stop('SIGKILL');
  held.open();
  expect(await target.listTopics()).not.toContain(copy);
  answerKeys(restored, undefined, () => false);
  await archive.restore(...args);
  await topic.expectReadable(restored, copy);
});

test('a standby says that a key is missing, and takes it when the backup has archived it', async () => {
  const { registry, topic, archive, restored } = await archivedTopic();
  const args = ['--brokers', target.brokers, '--poll-interval=200ms', '--metrics-port=0'];
  const standby = archive.start('restore', '--follow', '--schema-registry', restored.url, ...args);
  await standby.untilOutput(/The standby has caught up/);
  ageKeys(registry);
  await topic.write(3);
  answerKeys(registry, new Reply(403, {}));
  expectExit(await archive.tryBackup('--schema-registry', registry.url), 3);
  await untilCopied(standby, topic.name);
  await standby.untilOutput(/lacks the key .* version 2[^]*caught up except/);

  answerKeys(registry, undefined, () => false);
  const backup = await archive.startBackup('--schema-registry', registry.url);
  await standby.until('the rotated keys', () => restored.state.dataKeys.length === 4);
  await topic.expectReadable(restored);
  await Promise.all([backup.stop(), standby.stop()]);
});

test('a job restores the keys, after compact and prune have run', async () => {
  const { registry, topic, archive, restored } = await archivedTopic();
  ageKeys(registry);
  await topic.write(3);
  await archive.backup('--schema-registry', registry.url);
  expectExit(await archive.json('compact'), 0);
  expectExit(await archive.json('prune', '--older-than', '1ms'), 0);
  topic.written.length = 0;
  await topic.write(3);
  await archive.backup();

  await using services = await Deployment.on(archive, target.brokers);
  await services.serve('coordinator');
  await Promise.all([
    services.serve('planner', '--schema-registry', restored.url),
    services.serve('restorer'),
  ]);
  expectExit(await services.client('restore', '--no-groups'), 0);
  expect(keysOf(restored)).toEqual(keysOf(registry));
});

if (process.env.TOPICKEEP_TEST_ALL)
  test('a renamed copy that was backed up without its registry is not complete', async () => {
    const { topic, archive, restored } = await archivedTopic();
    const copy = `dr.${topic.name}`;
    await archive.restore('--schema-registry', restored.url, '--topic-prefix', 'dr.');
    Object.assign(archive, { from: target.brokers, topics: [copy] });
    await archive.backup();
    const again = (name, ...args) =>
      archive.tryRestore(
        '--topics',
        copy,
        '--no-groups',
        '--rename',
        `${copy}=${copy}-${name}`,
        ...args,
      );
    const empty = await newRegistry();
    for (const result of [
      await archive.json('verify'),
      await again('a'),
      await again('b', '--schema-registry', empty.url),
    ])
      expect(findingsOf(expectExit(result, 3), 'schemas-unknown')).toMatchObject([
        { topic: copy },
        { topic: copy },
      ]);

    await archive.backup('--schema-registry', restored.url);
    expectExit(await archive.json('verify'), 0);
    expectExit(await again('c', '--schema-registry', empty.url), 0);
    await topic.expectReadable(empty, `${copy}-c`);
  });
