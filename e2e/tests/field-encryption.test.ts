// Fields that Confluent's client has encrypted, through the commands and a real Kafka.
import { expect, test } from 'vitest';
import { source } from '../src/shared.ts';
import { Archive, expectExit } from './support/archive.ts';
import { check } from './support/check.ts';
import { EncryptedTopic } from './support/encrypted-topic.ts';
import { ageKeys, ALGORITHMS } from './support/encrypting-client.ts';
import { newRegistry } from './support/key-archive.ts';
import { findingsOf } from './support/topics.ts';

test('after the cluster and the registry are destroyed and restored, a new client decrypts every record', async () => {
  const registry = await newRegistry();
  const topics = await Promise.all(
    ['AVRO', 'PROTOBUF', 'JSON'].map((format, index) =>
      EncryptedTopic.create(registry, { format, algorithm: ALGORITHMS[index], expiryDays: 30 }),
    ),
  );
  for (let version = 1; version <= 2; version++) {
    ageKeys(registry);
    for (const topic of topics) await topic.write(20);
  }
  // A producer rotates a key just after the backup has first read the keys.
  const [first] = topics;
  let reads = 0;
  registry.state.onRequest = async ({ url }, usual) => {
    const answer = usual();
    if (url.includes(`${first.name}-value/versions/2?`) && ++reads === 1) {
      ageKeys(registry);
      await first.write(20);
    }
    return answer;
  };
  const archive = await Archive.of(...topics.map(({ name }) => name));
  expect((await archive.backup('--schema-registry', registry.url)).records).toBe(140);
  registry.close();
  await Promise.all(topics.map(({ name }) => source.deleteTopic(name)));

  const restored = await newRegistry();
  await archive.restore('--schema-registry', restored.url, '--topic-prefix', 'dr.');
  expect(restored.state.dataKeys).toHaveLength(14);
  for (const topic of topics) await topic.expectReadable(restored, `dr.${topic.name}`);
});

test('verify, check and restore name a topic whose keys are not archived, until they are', async () => {
  const [registry, restored] = [await newRegistry(), await newRegistry()];
  const topic = await EncryptedTopic.create(registry);
  await topic.write(3);
  const archive = await Archive.of(topic.name);
  await archive.backup('--schema-registry', registry.url);
  // What is left is what a release without key records writes.
  for (const key of await archive.bucket.keys('kafka/@field-keys.'))
    await archive.bucket.delete(key);

  const results = await Promise.all([
    archive.json('verify'),
    check(archive, 3),
    archive.tryRestore('--schema-registry', restored.url),
  ]);
  for (const result of results)
    expect(findingsOf(expectExit(result, 3), 'keys-missing')).toMatchObject([
      { topic: topic.name },
    ]);
  expect(results[1].topic).toMatchObject({ covered: false, problems: ['keys-missing'] });

  await archive.backup('--schema-registry', registry.url);
  const [verified] = await Promise.all([
    archive.json('verify'),
    check(archive, 0),
    archive.restore('--schema-registry', restored.url),
  ]);
  expectExit(verified, 0);
  await topic.expectReadable(restored);
});
