// How a restore puts encryption keys into a registry. Confluent's client judges the result.
import { expect, test } from 'vitest';
import { encryptRule, KEK, newClient, personSchema } from './support/encrypting-client.ts';
import { Reply } from './support/http.ts';
import {
  answerKeys,
  callKeys,
  KeyArchive,
  keysOf,
  kindsOf,
  newRegistry,
} from './support/key-archive.ts';

const ROTATED = { rule: { expiryDays: 30 } };
const plainSchema = { ...personSchema(), ruleSet: undefined };

async function expectReadable(archive, url, topic, options = {}) {
  const { read, written } = await archive.read(url, topic, options);
  expect(read).toEqual(written);
}

/** `orders` has two versions, the first soft-deleted, and `old` has a soft-deleted KEK. */
async function archiveWithDeletions() {
  const archive = await KeyArchive.start();
  await archive.write('orders', ROTATED);
  await archive.rotate('orders', ROTATED);
  await archive.write('old', { rule: { kek: 'old-kek' } });
  await callKeys(archive.registry, 'PUT', `/${KEK}`, {
    doc: 'People',
    kmsProps: { a: 'b' },
    shared: true,
  });
  for (const path of [
    `/${KEK}/deks/orders-value/versions/1`,
    '/old-kek/deks/old-value',
    '/old-kek',
  ])
    await callKeys(archive.registry, 'DELETE', path);
  await archive.save();
  return archive;
}

test.each([{}, { oldKeyRoutes: true }])(
  'a restore that is cut off at any write of a key is finished by the next, in a registry with %j',
  async (traits) => {
    const archive = await archiveWithDeletions();
    for (let writes = 0, isDone = false; !isDone; writes++) {
      const target = await newRegistry(traits);
      answerKeys(target, new Reply(503, {}), () => target.state.writes >= writes);
      isDone = await archive.restore(target).then(Boolean, () => false);
      answerKeys(target, undefined, () => false);
      const before = target.state.writes;
      expect(await archive.restore(target)).toMatchObject([
        { severity: 'warning', kind: 'keys-deleted', topic: 'old' },
      ]);
      expect(keysOf(target)).toEqual(keysOf(archive.registry));
      await expectReadable(archive, target.url, 'orders');
      if (isDone) expect(target.state.writes).toBe(before);
    }
  },
);

test.each(['TOPIC', 'RECORD', 'TOPIC_RECORD'])(
  'keys follow a new name under the strategy %s',
  async (strategy) => {
    const archive = await KeyArchive.start();
    await archive.write('orders', { strategy });
    await archive.write('orders-eu', { strategy });
    await archive.write('other');
    await archive.save();
    const target = await newRegistry();
    const topics = ['orders', 'orders-eu'];
    expect(await archive.restore(target, { prefix: 'dr.', topics })).toEqual([]);
    for (const topic of topics)
      await expectReadable(archive, target.url, topic, { strategy, prefix: 'dr.' });
    expect(target.state.dataKeys.filter(({ subject }) => subject.includes('other'))).toEqual([]);
  },
);

test.each(['', '/contexts/.prod'])(
  "a context's keys come back in it, through the URL path %j",
  async (path) => {
    const archive = await KeyArchive.start({}, '/contexts/.prod');
    await archive.write('orders');
    await newClient(archive.registry.url).encrypt('orders', personSchema(), [
      { name: '', ssn: '' },
    ]);
    archive.url = archive.registry.url + path;
    archive.restart();
    await archive.save();
    const target = await newRegistry();
    expect(await archive.restore({ url: target.url + path }, { prefix: 'dr.' })).toEqual([]);
    await expectReadable(archive, `${target.url}/contexts/.prod`, 'orders', { prefix: 'dr.' });
    expect(target.state.dataKeys).toHaveLength(path ? 1 : 2);
  },
);

test('the keys behind an alias come back, and so do rules and tags that settings and metadata give', async () => {
  const archive = await KeyArchive.start();
  const { configs } = archive.registry.state;
  configs.set('', { ...configs.get(''), defaultRuleSet: { domainRules: [encryptRule()] } });
  configs.set('people-value', {
    overrideRuleSet: { domainRules: [encryptRule({ tags: ['NAME'] })] },
  });
  configs.set('orders-value', { alias: 'legacy-value' });
  await archive.write('orders', { schema: plainSchema });
  await archive.write('people', {
    schema: { ...plainSchema, metadata: { tags: { '**.name': ['NAME'] } } },
  });
  await archive.save();
  const target = await newRegistry();
  expect(await archive.restore(target)).toEqual([]);
  expect(target.state.configs).toEqual(configs);
  expect(String(archive.records.get('people')[0].bytes)).not.toContain('people');
  expect(keysOf(target)).toEqual(keysOf(archive.registry));
  for (const topic of ['orders', 'people']) await expectReadable(archive, target.url, topic);
});

test.each([
  [
    'a producer has made its own key',
    {},
    'orders-value version 1 (AES256_GCM, KEK pii-kek) is a different key',
  ],
  [
    'the KEK is another',
    { params: { 'encrypt.kms.key.id': 'key-2' } },
    'the KEK pii-kek is another key',
  ],
])('a restore is refused before any write if %s', async (_, rule, reason) => {
  const archive = await KeyArchive.start();
  await archive.write('first', { rule: { kek: 'first-kek' } });
  await archive.write('orders');
  await archive.save();
  const target = await newRegistry();
  await newClient(target.url).encrypt('orders', personSchema('AVRO', [encryptRule(rule)]), [
    { name: '', ssn: '' },
  ]);
  const { writes } = target.state;
  await expect(archive.restore(target)).rejects.toMatchObject({
    kind: 'refused',
    message: expect.stringContaining(reason),
  });
  expect(target.state.writes).toBe(writes);
});

test('a key that the registry does not keep, or that a producer makes first, fails the restore', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders');
  await archive.save();
  const theirs = { ...archive.registry.state.dataKeys[0], encryptedKeyMaterial: btoa('theirs') };
  for (const made of [[], [theirs]]) {
    const target = await newRegistry();
    target.state.onRequest = ({ method, url }, usual) => {
      if (method !== 'POST' || !url.includes('/deks')) return usual();
      target.state.dataKeys.push(...made);
      return made.length > 0 ? usual() : {};
    };
    await expect(archive.restore(target)).rejects.toMatchObject({ kind: 'failed' });
    expect([target.state.dataKeys, target.state.versions]).toEqual([made, []]);
  }
});

test('a key that has been undeleted in a registry in use stays live', async () => {
  const archive = await archiveWithDeletions();
  delete archive.registry.state.dataKeys[0].deleted;
  const findings = await archive.restore(archive.registry, { topics: ['orders'] });
  expect(kindsOf(findings)).toEqual(['warning keys-differ']);
  expect(archive.registry.state.dataKeys[0].deleted).toBeUndefined();
});

test('a target that cannot take keys stops only a restore that needs them', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders', { strategy: 'RECORD' });
  await archive.write('plain', { schema: plainSchema });
  await archive.save();
  for (const [status, kind] of [
    [404, 'refused'],
    [403, 'denied'],
  ]) {
    const target = await newRegistry();
    answerKeys(target, new Reply(status, {}));
    await expect(archive.restore(target)).rejects.toMatchObject({ kind });
    expect(kindsOf(await archive.restore(target, { topics: ['plain'] }))).toEqual([
      'warning keys-not-restored',
    ]);
  }
  expect(await archive.restore(undefined)).toMatchObject([{ severity: 'damage', topic: 'orders' }]);
  expect(kindsOf(await archive.restore(undefined, { skip: true }))).toEqual([
    'warning keys-not-restored',
  ]);
});

test('keys that a wipe took come back, with a warning', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders');
  await archive.save();
  Object.assign(archive.registry.state, { versions: [], keks: [], dataKeys: [] });
  await archive.save();
  const target = await newRegistry();
  expect(kindsOf(await archive.restore(target))).toEqual(['warning keys-recovered']);
  await expectReadable(archive, target.url, 'orders');
});

test('a schema that a wiped registry got again without its rule is not restored as complete', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders');
  await archive.save();
  archive.registry.state.versions.length = 0;
  await archive.write('orders', { schema: plainSchema });
  await archive.save();
  expect(kindsOf(await archive.restore(await newRegistry()))).toEqual(['damage schemas-differ']);
});

test.each(['TOPIC', 'TOPIC_RECORD'])(
  'keys are not left out for a new name that lacks them, under the strategy %s',
  async (strategy) => {
    const archive = await KeyArchive.start();
    await archive.write('orders', { strategy });
    await archive.save();
    const { registry } = archive;
    const skipping = { prefix: 'dr.', skip: true };
    const refusal = { kind: 'refused', message: expect.stringContaining('dr.orders-') };
    await expect(archive.restore(registry, skipping)).rejects.toMatchObject(refusal);
    await archive.restore(registry, { prefix: 'dr.' });
    expect(kindsOf(await archive.restore(registry, skipping))).toEqual([
      'warning keys-not-restored',
    ]);

    for (const key of await archive.objects()) await archive.store.delete(key);
    await expect(
      archive.restore(registry, { prefix: 'dr.orders-', skip: true }),
    ).rejects.toMatchObject(refusal);
  },
);

test('keys may be left out for a new name that needs none of its own, or that cannot be checked', async () => {
  const archive = await KeyArchive.start();
  await archive.write('people', { strategy: 'RECORD' });
  await archive.write('orders');
  await archive.save();
  const skipping = { prefix: 'dr.', skip: true };
  expect(await archive.restore(archive.registry, { ...skipping, topics: ['people'] })).toHaveLength(
    1,
  );
  await expectReadable(archive, archive.url, 'people', { prefix: 'dr.', strategy: 'RECORD' });
  const denying = await newRegistry();
  answerKeys(denying, new Reply(403, {}));
  for (const target of [undefined, denying])
    expect(await archive.restore(target, skipping)).toMatchObject([
      { severity: 'warning' },
      { severity: 'warning', topic: 'orders', message: expect.stringContaining('dr.orders-value') },
    ]);
});
