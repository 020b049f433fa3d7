// Records whose schema was never archived, or whose schema id has had other rules.
import { IdAudit, SchemaRecovery } from '@topickeep/schemas';
import { expect, test } from 'vitest';
import { expectExit } from './support/archive.ts';
import { check } from './support/check.ts';
import { cat, encryptedTopic, WITH_SECRET } from './support/decrypting.ts';
import { encryptRule, newClient, personSchema } from './support/encrypting-client.ts';
import { KeyArchive, kindsOf, newRegistry } from './support/key-archive.ts';
import { findingsOf, range } from './support/topics.ts';

const PLAIN = { ...personSchema(), ruleSet: undefined };
const ANN = { name: 'Ann', ssn: 'private-1' };
const UNKNOWN = ['damage schemas-unknown'];

// The stand-in's first id is 101.
const long = (number) => Buffer.from(number.toString(16).padStart(16, '0'), 'hex');
const marked = (id) => Buffer.concat([long(id).subarray(3), Buffer.from('payload')]);

test('a version that no backup has saved fails verify, check and restore until one does', async () => {
  using it = await encryptedTopic();
  await it.add(PLAIN, [ANN]);
  const archive = await it.archive();
  await it.add(personSchema(), [ANN]);
  await it.produce();
  await archive.backup();
  const restore = ['--schema-registry', (await newRegistry()).url, '--no-groups'];
  const results = [archive.json('verify'), check(archive, 3), archive.tryRestore(...restore)];
  for (const result of await Promise.all(results))
    expect(findingsOf(expectExit(result, 3), 'schemas-unknown')).toMatchObject([
      { topic: it.topic, message: expect.stringContaining('carry the schema id 102,') },
    ]);
  await archive.backup('--schema-registry', it.registry.url);
  expectExit(await archive.json('verify'), 0);
});

test.each([
  ['one next id under a subject', 'orders', [marked(102)], UNKNOWN],
  ['a far id, twice, under a subject', 'orders', [marked(5000), marked(5000)], UNKNOWN],
  ['the next id in every record of a new topic', 'new', [marked(102), marked(102)], UNKNOWN],
  ['the next id in the only record', 'new', [marked(102)], ['warning schemas-unknown']],
  ['a far id in every record', 'new', [marked(5000), marked(5000)], ['warning schemas-unknown']],
  ["another topic's id", 'new', [marked(101), marked(101)], []],
  ['small longs', 'new', range(0, 50).map(long), []],
  [
    'longs that seem to name the next id',
    'new',
    range(0, 50).map((n) => long(102 * 2 ** 24 + n)),
    [],
  ],
  ['times as longs under a subject', 'orders', [long(1.7e12), long(1.7e12 + 1)], []],
  ['the next id among other bytes', 'new', [marked(102), marked(102), Buffer.from('text')], []],
])('ids that the archive lacks: %s', async (_, topic, values, kinds) => {
  const archive = await KeyArchive.start();
  await archive.write('orders', { schema: PLAIN });
  await archive.save();
  await archive.append(
    topic,
    values.map((bytes) => ({ bytes })),
  );
  const generations = await archive.contents();
  const recovery = new SchemaRecovery(archive.store);
  const selected = generations.map((contents) => ({ contents, partitions: [0], filter: {} }));
  // A standby asks again at each pass.
  for (let pass = 0; pass < 2; pass++)
    expect(kindsOf((await recovery.recover(selected)).findings)).toEqual(kinds);
  expect(kindsOf(await new IdAudit(recovery.history).check(archive, generations, false))).toEqual(
    kinds,
  );
});

test.each([
  ['is archived before the wipe, and looks like ciphertext', 'a'.repeat(64), true],
  ['is archived after the wipe', 'private-1', false],
])(
  'an id that gains a rule in a wipe fails the restore of a plain record that %s',
  async (_, ssn, isEarly) => {
    const archive = await KeyArchive.start();
    const [bytes] = await newClient(archive.url).encrypt('orders', PLAIN, [{ ...ANN, ssn }]);
    if (isEarly) await archive.append('orders', [{ bytes }]);
    await archive.save();
    archive.registry.state.versions.length = 0;
    await newClient(archive.url).client.register('orders-value', personSchema());
    await archive.save();
    if (!isEarly) await archive.append('orders', [{ bytes }]);
    expect(await archive.verify()).toEqual([]);
    expect(kindsOf(await archive.restore(await newRegistry()))).toEqual(['damage schemas-differ']);

    await archive.write('orders');
    await archive.save();
    expect(await archive.restore(await newRegistry(), { filter: { fromOffset: 1 } })).toEqual([]);
  },
);

test.each([
  ['other tags', personSchema('AVRO', [encryptRule({ tags: ['OTHER'] })]), false],
  ['no rule, while another id changes its meaning', PLAIN, true],
])('an id that comes back from a wipe with %s fails the restore', async (_, schema, isNewLife) => {
  const archive = await KeyArchive.start();
  const other = (schema) => newClient(archive.url).client.register('other-value', { schema });
  await archive.write('orders');
  await other('"int"');
  await archive.save();
  archive.registry.state.versions.length = 0;
  await archive.write('orders', { schema });
  await other(isNewLife ? '"long"' : '"int"');
  await archive.save();
  const findings = await archive.restore(await newRegistry());
  expect(kindsOf(findings)).toEqual(['damage schemas-differ']);
});

test('cat decrypts the records of each rule that an id has had', async () => {
  using it = await encryptedTopic();
  const rules = [{ tags: [] }, { kek: 'other', algorithm: 'AES256_SIV' }, { expiryDays: 9 }, {}];
  let archive;
  for (const rule of rules) {
    it.registry.state.versions.length = 0;
    await it.add(personSchema('AVRO', [encryptRule(rule)]), [ANN]);
    await it.produce();
    if (archive) await archive.backup('--schema-registry', it.registry.url);
    else archive = await it.archive();
  }
  expect(expectExit(await cat(archive, ...WITH_SECRET), 0).values).toEqual(rules.map(() => ANN));
});
