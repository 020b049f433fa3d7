// What a backup takes of a registry's encryption keys, and what verify and check make of it.
import { archivedKeys } from '@topickeep/schemas';
import { readObject } from '@topickeep/store';
import { expect, test } from 'vitest';
import {
  ALGORITHMS,
  encryptRule,
  KEK,
  newClient,
  personSchema,
} from './support/encrypting-client.ts';
import { Reply } from './support/http.ts';
import { answerKeys, callKeys, KeyArchive, kindsOf } from './support/key-archive.ts';
import { unwrap } from './support/local-kms.ts';
import { range } from './support/topics.ts';

const ROTATED = { rule: { expiryDays: 30 } };
const plainSchema = { ...personSchema(), ruleSet: undefined };

async function expectAllArchived({ store, registry }) {
  const keys = await archivedKeys(store);
  const { dataKeys } = registry.state;
  const stateOf = ({ encryptedKeyMaterial, deleted = false }) => [encryptedKeyMaterial, deleted];
  expect(dataKeys.map((one) => stateOf(keys.find(one, 'c')[0]?.key ?? {}))).toEqual(
    dataKeys.map(stateOf),
  );
  expect(keys.of('c').current()).toHaveLength(dataKeys.length);
}

test.each([{}, { pageSize: 1 }, { oldKeyRoutes: true }])(
  'every algorithm, version and odd subject is archived, soft-deleted or not, from a registry with %j',
  async (traits) => {
    const archive = await KeyArchive.start(traits);
    for (const algorithm of ALGORITHMS) await archive.write('orders', { rule: { algorithm } });
    await newClient(archive.url).encrypt('a/b?c %', personSchema(), [{ name: '', ssn: '' }]);
    await archive.write('people', ROTATED);
    await archive.rotate('people', ROTATED);
    await archive.write('old', { rule: { kek: 'old-kek' } });
    await callKeys(archive.registry, 'DELETE', `/${KEK}/deks/people-value/versions/1`);
    await callKeys(archive.registry, 'DELETE', '/old-kek/deks/old-value');
    await callKeys(archive.registry, 'DELETE', '/old-kek');
    expect(await archive.save()).toEqual([]);
    expect(archive.registry.state.dataKeys).toHaveLength(7);
    await expectAllArchived(archive);
    expect((await archivedKeys(archive.store)).of('c').keks.get('old-kek').deleted).toBe(true);

    archive.restart();
    await archive.save();
    expect(await archive.objects()).toHaveLength(1);
  },
);

test("a shared KEK's plain data keys are not stored", async () => {
  const archive = await KeyArchive.start();
  const kek = { name: KEK, kmsType: 'local-kms', kmsKeyId: 'key-1', shared: true };
  await callKeys(archive.registry, 'POST', '', kek);
  await archive.write('orders');
  await archive.save();
  const [{ encryptedKeyMaterial }] = archive.registry.state.dataKeys;
  const stored = String((await readObject(archive.store, (await archive.objects())[0])).bytes);
  expect(stored).toContain(encryptedKeyMaterial);
  expect(stored).not.toContain(unwrap(encryptedKeyMaterial));
});

test('a routine save finds a new key, a soft deletion and an edited KEK, with no change of a schema', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders', ROTATED);
  await archive.save(false);
  await archive.rotate('orders', ROTATED);
  await callKeys(archive.registry, 'DELETE', `/${KEK}/deks/orders-value/versions/1`);
  await archive.save(false);
  await expectAllArchived(archive);
  await callKeys(archive.registry, 'PUT', `/${KEK}`, { doc: 'For people' });
  await archive.save(false);
  expect((await archivedKeys(archive.store)).of('c').keks.get(KEK).doc).toBe('For people');
  expect([await archive.objects(), await archive.objects('@schemas.')]).toMatchObject([
    { length: 3 },
    { length: 1 },
  ]);
});

const [SUBJECTS, VERSIONS] = process.env.TOPICKEEP_TEST_ALL ? [1000, 10] : [220, 2];

test('a routine save of many keys asks for few, and still finds a rotation and a new subject at once', async () => {
  const archive = await KeyArchive.start();
  const { state } = archive.registry;
  await archive.write('zoo', ROTATED);
  state.dataKeys[0].ts = 1;
  for (const n of range(0, SUBJECTS * VERSIONS)) {
    const id = {
      kekName: KEK,
      subject: `s${n % SUBJECTS}`,
      algorithm: 'AES256_GCM',
      version: 1 + Math.floor(n / SUBJECTS),
    };
    state.dataKeys.push({ ...id, encryptedKeyMaterial: btoa(`key ${n}`), ts: 1 });
  }
  await archive.save(false);

  // The subject of `zoo` was read last, so it is far from its next turn.
  await archive.write('zoo', ROTATED);
  await archive.write('people');
  let requests = 0;
  answerKeys(archive.registry, undefined, () => void requests++);
  await archive.save(false);
  expect(requests).toBeLessThan(1000);
  await expectAllArchived(archive);
});

test('a registry without the key routes, or that denies them, is a fault only if a schema has a rule', async () => {
  const archive = await KeyArchive.start();
  await archive.registry.client.register('plain-value', plainSchema);
  const kindsWith = async (status) => {
    answerKeys(archive.registry, new Reply(status, {}));
    return kindsOf(await archive.save());
  };
  expect(await kindsWith(404)).toEqual([]);
  for (const status of [401, 403, 500])
    expect(await kindsWith(status)).toEqual(['warning keys-not-saved']);
  await archive.registry.client.register('orders-value', personSchema());
  for (const status of [404, 401, 403, 500])
    expect(await kindsWith(status)).toEqual(['damage keys-not-saved']);
  expect(await archive.objects()).toEqual([]);
});

test('a KEK that cannot be read is named, costs no other its keys, and is not taken as deleted', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders', { rule: { kek: 'closed' } });
  await archive.save();
  await archive.write('people');
  answerKeys(archive.registry, new Reply(403, {}), ({ url }) => url.includes('/closed/deks/'));
  expect(await archive.save()).toMatchObject([
    { severity: 'damage', message: expect.stringContaining('closed') },
  ]);
  await expectAllArchived(archive);
});

test('a key that is deleted permanently stays in the archive, with one warning, until its records go', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders');
  await archive.write('people');
  await archive.save();
  for (const query of ['', '?permanent=true'])
    await callKeys(archive.registry, 'DELETE', `/${KEK}/deks/people-value${query}`);
  expect(kindsOf(await archive.save(false))).toEqual(['warning keys-gone']);
  expect([await archive.save(), await archive.verify()]).toEqual([[], []]);

  for (const key of await archive.objects()) await archive.store.delete(key);
  await archive.save(false);
  await expectAllArchived(archive);
  expect(await archive.verify()).toMatchObject([{ kind: 'keys-missing', topic: 'people' }]);
});

test('a damaged key record is named, and the next backup archives its keys again', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders');
  await archive.save();
  const [key] = await archive.objects();
  await archive.store.put(key, Buffer.from('{"version":1'));
  expect(kindsOf(await archive.verify())).toEqual([
    'damage keys-unreadable',
    'damage keys-missing',
  ]);
  await archive.save(false);
  await archive.store.delete(key);
  expect(await archive.verify()).toEqual([]);
});

test.each(['TOPIC', 'RECORD', 'TOPIC_RECORD'])(
  'only the topic whose keys are not archived is named, under the naming strategy %s',
  async (strategy) => {
    const archive = await KeyArchive.start();
    await archive.write('orders', { strategy });
    await archive.write('plain', { schema: plainSchema });
    await archive.append('raw', [{ bytes: 'text' }]);
    await archive.registry.client.register('empty-value', personSchema());
    answerKeys(archive.registry, new Reply(404, {}));
    await archive.save();
    const topics = ['orders', 'plain', 'raw', 'empty'];
    expect(await archive.verify({ topics })).toMatchObject([
      { severity: 'damage', topic: 'orders' },
    ]);
    answerKeys(archive.registry, undefined, () => false);
    await archive.save();
    expect(await archive.verify({ topics })).toEqual([]);
  },
);

test('a rule that no record has used needs no key', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders', { schema: plainSchema });
  await archive.registry.client.register('orders-value', personSchema());
  await archive.write('disabled', { rule: { disabled: true } });
  await archive.write('untagged', { rule: { tags: ['NO-FIELD-HAS-THIS'] } });
  await archive.save();
  expect([await archive.verify(), await archive.restore(undefined)]).toEqual([[], []]);
});

test.each(['AVRO', 'JSON', 'PROTOBUF'])(
  'a rotation since the last save is found in the newest %s records',
  async (format) => {
    const archive = await KeyArchive.start();
    const schema = personSchema(format, [encryptRule(ROTATED.rule)]);
    await archive.write('orders', { schema });
    await archive.append('orders', Array(3000).fill(archive.records.get('orders')[0]));
    await archive.save();
    expect(await archive.verify()).toEqual([]);
    await archive.rotate('orders', { schema });
    expect(await archive.verify()).toMatchObject([
      { message: expect.stringContaining('orders-value version 2') },
    ]);
  },
);

test('a version that lies between those at the ends of a topic is missed too', async () => {
  const archive = await KeyArchive.start();
  for (let version = 1; version <= 3; version++) {
    await archive.rotate('orders', ROTATED);
    for (let segment = 0; segment < 4; segment++)
      await archive.append('orders', archive.records.get('orders').slice(-1));
  }
  archive.registry.state.dataKeys.splice(1, 1);
  await archive.save();
  expect(await archive.verify()).toMatchObject([
    { message: expect.stringContaining('the key orders-value version 2 (') },
  ]);
});

test('a deep check finds a key that only records in the middle of a topic need', async () => {
  const archive = await KeyArchive.start();
  const [bytes] = await newClient(archive.url).encrypt('orders', plainSchema, [
    { name: '', ssn: '' },
  ]);
  await archive.append('orders', Array(1500).fill({ bytes }));
  await archive.write('orders');
  for (let segment = 0; segment < 4; segment++) await archive.append('orders', [{ bytes }]);
  archive.registry.state.dataKeys.length = 0;
  await archive.save();
  expect(kindsOf(await archive.verify({ deep: true }))).toEqual(['damage keys-missing']);
});
