// The rules of the registry's API that need no Kafka and no command.
import { schemaHistory } from '@topickeep/layout';
import {
  archivedSchemas,
  createRegistrySaver,
  planImport,
  Registry,
  runImport,
  selectSchemas,
} from '@topickeep/schemas';
import { FolderStore } from '@topickeep/store';
import { expect, test } from 'vitest';
import { tempDir } from '../src/shared.ts';
import { schemaWith, VALUE, versionsOf } from './support/archived-registry.ts';
import { Reply } from './support/http.ts';
import { PRODUCTS, startRegistry } from './support/registry.ts';
import { range } from './support/topics.ts';

const open = ({ url }) => new Registry({ url, patienceMs: 2000 });
const version = (subject, id, more = {}) => ({
  ...{ subject, version: 1, id, schemaType: 'AVRO', references: [], deleted: false },
  ...schemaWith(`f${id}`),
  ...more,
});

/** Archives a registry that holds these versions and settings. */
async function save(versions, { configs = {}, traits = {}, path = '', onRequest } = {}) {
  using registry = await startRegistry(traits);
  registry.state.versions.push(...versions);
  for (const entry of Object.entries(configs)) registry.state.configs.set(...entry);
  if (onRequest) registry.state.onRequest = onRequest;
  const store = new FolderStore(tempDir('schemas'));
  const save = createRegistrySaver(open({ url: registry.url + path }), store, async () => [
    'orders',
  ]);
  await save({ clusterId: 'c', thorough: true });
  return { store, record: await schemaHistory(store).find({}) };
}

/** Gives the findings of a restore of the topic `orders`. */
async function restore({ record }, registry, target = 'orders') {
  const plan = await planImport(
    open(registry),
    selectSchemas(record, new Map([['orders', target]])),
  );
  return [...plan.findings, ...(await runImport(open(registry), plan))];
}

const decode = async ({ store }) =>
  (await (await archivedSchemas(store)).get('orders', 'value', 101)).decode(VALUE);

test('a registry that cuts its lists short is read to their ends', async () => {
  const versions = range(1, 6).flatMap((n) => [
    version(`subject-${n}`, n),
    version('orders-value', 100 + n, { version: n, deleted: n === 2 }),
  ]);
  const { record } = await save(versions, { traits: { pageSize: 2 } });
  expect(versionsOf({ state: record })).toEqual(versionsOf({ state: { versions } }));
});

test('an answer that is no list is not taken for an empty registry', async () => {
  await expect(save([], { onRequest: () => ({}) })).rejects.toThrow(/with no list/);
});

test('a request that timed out at the server is sent again', async () => {
  let requests = 0;
  const onRequest = (_, usual) => (requests++ === 0 ? new Reply(408, {}) : usual());
  expect((await save([version('a', 1)], { onRequest })).record.versions).toHaveLength(1);
});

test('a subject that looks like a path stays a subject', async () => {
  const versions = ['.', '..', 'a/b?c#d'].map((subject, index) => version(subject, index + 1));
  using registry = await startRegistry();
  await restore(await save(versions), registry);
  expect(Object.keys(versionsOf(registry)).sort()).toEqual(['. 1', '.. 1', 'a/b?c#d 1']);
});

test('a soft deletion whose answer was lost does not fail the import', async () => {
  const archived = await save([version('orders-value', 1, { deleted: true })]);
  using registry = await startRegistry();
  let lost = false;
  registry.state.onRequest = ({ method }, usual) => {
    const answer = usual();
    return method === 'DELETE' && !lost ? ((lost = true), new Reply(503, {})) : answer;
  };
  expect(await restore(archived, registry)).toEqual([]);
  expect([registry.state.versions[0].deleted, registry.state.modes.size]).toEqual([true, 0]);
});

test('a URL that names a context archives that context alone', async () => {
  const versions = [version('orders-value', 1), version(':.prod:orders-value', 2)];
  const { record } = await save(versions, { path: '/contexts/.prod' });
  expect(record.versions.map(({ subject }) => subject)).toEqual([':.prod:orders-value']);
});

test('credentials that may read only their own subjects still archive them', async () => {
  const onRequest = ({ url }, usual) =>
    /^\/config\/(?!.*mine)|^\/contexts/.test(url) ? new Reply(403, {}) : usual();
  expect((await save([version(':.a:mine', 1)], { onRequest })).record.versions).toHaveLength(1);
});

test("a registry without contexts refuses a topic's, and names the others that it leaves out", async () => {
  using registry = await startRegistry(PRODUCTS['Redpanda 25.3']);
  const needed = await save([version(':.prod:orders-value', 1)]);
  await expect(restore(needed, registry)).rejects.toThrow(/has no contexts.*:\.prod:orders-value/);
  expect(registry.state.writes).toBe(0);

  const other = await save([version('orders-value', 1), version(':.prod:shop.Order', 2)]);
  expect(await restore(other, registry)).toMatchObject([
    { severity: 'damage', message: expect.stringContaining(':.prod:shop.Order') },
  ]);
  expect(Object.keys(versionsOf(registry))).toEqual(['orders-value 1']);
});

test('a setting that the registry refuses is named, and costs no other', async () => {
  const configs = { 'orders-value': { compatibilityLevel: 'NONE', normalize: true } };
  using registry = await startRegistry(PRODUCTS['Redpanda 25.3']);
  expect(
    await restore(await save([version('orders-value', 1)], { configs }), registry),
  ).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('normalize of orders-value') },
  ]);
  expect(registry.state.configs.get('orders-value')).toEqual({ compatibilityLevel: 'NONE' });
});

test('a registry in use keeps its settings, and its subjects get no alias that would hide their versions', async () => {
  const configs = {
    '': { compatibilityLevel: 'FULL', normalize: true },
    'orders-value': { alias: 'shared' },
    shared: { normalize: true },
  };
  const archived = await save([version('shared', 1)], { configs });
  using registry = await startRegistry();
  await registry.client.register('orders-value', schemaWith('theirs'));
  registry.state.configs.set('shared', { normalize: false });
  const before = structuredClone(registry.state.configs);
  expect(await restore(archived, registry)).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('alias of orders-value') },
  ]);
  expect(registry.state.configs).toEqual(before);
});

test('a subject that is an alias in the target is refused, since its versions would land in another', async () => {
  using registry = await startRegistry();
  registry.state.configs.set('orders-value', { alias: 'theirs' });
  await expect(restore(await save([version('orders-value', 1)]), registry)).rejects.toThrow(
    /orders-value is an alias of theirs/,
  );
  expect(registry.state.writes).toBe(0);
});

test('an alias follows a renamed topic', async () => {
  const configs = { 'orders-key': { alias: 'orders-value' } };
  using registry = await startRegistry();
  await restore(await save([version('orders-value', 1)], { configs }), registry, 'dr.orders');
  expect(registry.state.configs.get('dr.orders-key')).toEqual({ alias: 'dr.orders-value' });
});

test('a registry whose modes are locked is refused by name at its first write', async () => {
  using registry = await startRegistry();
  const locked = new Reply(422, { error_code: 42205, message: 'Mode changes are not allowed' });
  registry.state.onRequest = ({ method, url }, usual) =>
    method === 'PUT' && url.includes('force') ? locked : usual();
  await expect(restore(await save([version('orders-value', 1)]), registry)).rejects.toMatchObject({
    kind: 'refused',
    nextStep: expect.stringContaining('mode.mutability'),
  });
  expect(registry.state.writes).toBe(0);
});

test('the check warns of credentials that may not set a mode', async () => {
  using registry = await startRegistry();
  registry.state.onRequest = ({ method }, usual) =>
    method === 'GET' ? usual() : new Reply(403, {});
  const { record } = await save([version('orders-value', 1)]);
  expect((await planImport(open(registry), record)).findings).toMatchObject([
    { severity: 'warning', kind: 'schemas-unchecked' },
  ]);
});

test.each([
  ['the only context that has it', [version(':.a:shop.Order', 101)], {}],
  ['contexts that agree', [version(':.a:x', 101), version(':.b:y', 101)], {}],
  [
    "the context of the topic's alias",
    [version(':.a:x', 101), version('y', 101, schemaWith('wrong'))],
    { 'orders-value': { alias: ':.a:x' } },
  ],
])('an id is decoded with %s', async (_, versions, configs) => {
  expect(await decode(await save(versions, { configs }))).toEqual({ f101: 7 });
});

test("an id that the topic's context lacks is not taken from another", async () => {
  const archived = await save([version(':.prod:orders-value', 100), version('other-value', 101)]);
  await expect(decode(archived)).rejects.toThrow(/orders-value is in \.prod.*--schema-context/);
});

test("an id that the topic's subject lacks is not decoded if the contexts disagree on it", async () => {
  const archived = await save([
    version(':.dev:orders-value', 100),
    version(':.dev:other-value', 101, schemaWith('wrong')),
    version('shop.Order', 101),
  ]);
  await expect(decode(archived)).rejects.toThrow(/differs between the contexts \. and \.dev/);
});

test('a rename onto a subject that a reference points at is refused', async () => {
  const references = [{ name: 'Row', subject: 'money-value', version: 1 }];
  const archived = await save([
    version('money-value', 1),
    version('orders-value', 2, { references }),
  ]);
  using registry = await startRegistry();
  await expect(restore(archived, registry, 'money')).rejects.toThrow(
    /money-value version 1 would be both/,
  );
});

test('credentials with no right to settings restore the schemas, and the settings are named', async () => {
  const configs = { '': {}, 'orders-value': { normalize: true } };
  const archived = await save([version('orders-value', 1)], { configs });
  using registry = await startRegistry();
  registry.state.onRequest = ({ url }, usual) =>
    url.startsWith('/config') ? new Reply(403, {}) : usual();
  expect(await restore(archived, registry)).toMatchObject([
    { severity: 'warning', kind: 'schemas-differ' },
  ]);
  expect(Object.keys(versionsOf(registry))).toEqual(['orders-value 1']);
});

test('one text whose references differ between contexts is not decoded', async () => {
  const referring = { schema: '"Row"', references: [{ name: 'Row', subject: 'row', version: 1 }] };
  const archived = await save([
    ...[version(':.a:row', 1), version(':.a:x', 101, referring)],
    ...[version(':.b:row', 2), version(':.b:x', 101, referring)],
  ]);
  await expect(decode(archived)).rejects.toThrow(/differs between the contexts \.a and \.b/);
});

test('a record with only the fields of the first release still decodes and restores', async () => {
  const store = new FolderStore(tempDir('schemas'));
  const released = {
    ...{ version: 1, clusterId: 'c', compatibility: 'FULL' },
    subjects: [{ subject: 'orders-value', compatibility: 'NONE' }],
    versions: [version('orders-value', 101)],
  };
  await store.put('@schemas.20260101T000000.000Z.json', Buffer.from(JSON.stringify(released)));
  expect(await decode({ store })).toEqual({ f101: 7 });
  using registry = await startRegistry();
  await restore({ record: await schemaHistory(store).find({}) }, registry);
  expect(Object.fromEntries(registry.state.configs)).toEqual({
    '': { compatibilityLevel: 'FULL' },
    'orders-value': { compatibilityLevel: 'NONE' },
  });
});
