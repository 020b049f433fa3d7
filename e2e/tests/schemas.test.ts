import { AvroDeserializer, SerdeType } from '@confluentinc/schemaregistry';
import { expect, test } from 'vitest';
import { source, target } from '../src/shared.ts';
import { Archive, expectExit } from './support/archive.ts';
import { startRegistry } from './support/registry.ts';
import { expectCopy, findingsOf, newTopic } from './support/topics.ts';

const record = (name, ...fields) => JSON.stringify({ type: 'record', name, fields });
const MONEY = { schema: record('Money', { name: 'cents', type: 'int' }) };
const V1 = { schema: record('Order', { name: 'id', type: 'int' }) };
const V2 = {
  schema: record('Order', { name: 'id', type: 'int' }, { name: 'total', type: 'Money' }),
  references: [{ name: 'Money', subject: 'shared-money', version: 1 }],
};
const ORDERS = [{ id: 1 }, { id: 2, total: { cents: 250 } }];

async function archived() {
  using registry = await startRegistry();
  const topic = await newTopic();
  await registry.client.register('shared-money', MONEY);
  const values = [
    await registry.encode(topic, V1, ORDERS[0]),
    await registry.encode(topic, V2, ORDERS[1]),
  ];
  const jsonId = await registry.client.register(`${topic}-key`, {
    schemaType: 'JSON',
    schema: '{"type":"object"}',
  });
  const key = Buffer.concat([Buffer.of(0, 0, 0, 0, jsonId), Buffer.from('{"k":1}')]);
  await source.produce(
    topic,
    values.map((value) => ({ key, value })),
  );
  await registry.client.deleteSubjectVersion(`${topic}-value`, 1);
  await registry.client.updateCompatibility(`${topic}-value`, 'NONE');

  const archive = await Archive.of(topic);
  await archive.backup('--schema-registry', registry.url);
  return { topic, archive, original: registry.state };
}

test('after a restore into an empty cluster and registry, a registry-aware consumer reads both versions', async () => {
  const { topic, archive, original } = await archived();
  using registry = await startRegistry();
  const restore = (...args) =>
    archive.restore('--schema-registry', registry.url, '--topic-prefix=dr.', ...args);
  await restore('--dry-run');
  expect(registry.state.writes).toBe(0);
  await restore();
  await restore();

  const deserializer = new AvroDeserializer(registry.client, SerdeType.VALUE, {});
  const values = (await target.consume(`dr.${topic}`)).map(({ value }) =>
    deserializer.deserialize(`dr.${topic}`, value),
  );
  expect(await Promise.all(values)).toEqual(ORDERS);
  await expectCopy(topic, `dr.${topic}`);

  const byId = (a, b) => a.id - b.id;
  expect(registry.state.versions.toSorted(byId)).toEqual(
    original.versions.map((one) => ({
      ...one,
      subject: one.subject.replace(topic, `dr.${topic}`),
    })),
  );
  expect(registry.state.configs.get(`dr.${topic}-value`)).toEqual({ compatibilityLevel: 'NONE' });
  expect(registry.state.modes.size).toBe(0);
});

test('an id that means something else is refused before any write', async () => {
  const { topic, archive } = await archived();
  using registry = await startRegistry();
  await registry.client.register('theirs', { schema: '"string"' });
  expect(
    expectExit(await archive.tryRestore('--schema-registry', registry.url), 2).error.message,
  ).toMatch(/id 101 .* already means another schema/);
  expect(registry.state.writes).toBe(1);
  expect(await target.listTopics()).not.toContain(topic);
});

test('cat decodes Avro and JSON Schema with no registry running', async () => {
  const { topic, archive } = await archived();
  const { stdout } = await archive.text('cat', '--topic', topic, '--decode');
  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.map(({ value }) => value.decoded)).toEqual(ORDERS);
  expect(lines[0].key).toEqual({ schemaId: 104, decoded: { k: 1 } });
});

test('a registry that refuses us costs no record, and the exit status says so', async () => {
  using registry = await startRegistry();
  const archive = await Archive.of(await newTopic({ count: 3 }));
  const result = expectExit(
    await archive.tryBackup('--schema-registry', `${registry.url}/elsewhere`),
    3,
  );
  expect(findingsOf(result, 'schemas-not-saved')).toHaveLength(1);
  expect(result.records).toBe(3);
});
