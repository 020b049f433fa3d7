// Which key a restore takes when one version has had several. Confluent's client judges the result.
import { expect, test } from 'vitest';
import { waitFor } from '../src/shared.ts';
import { ageKeys, newClient, personSchema } from './support/encrypting-client.ts';
import { KeyArchive, kindsOf, newRegistry } from './support/key-archive.ts';

const ROTATED = { rule: { expiryDays: 30 } };
const CHOSEN = ['warning keys-replaced'];

/** Gives a time that is clearly later than all that has happened, and earlier than all that will. */
async function nextMoment() {
  const time = Date.now() + 30;
  await waitFor('the clock', () => Date.now() > time + 30, { intervalMs: 5 });
  return time;
}

async function archiveOfOne(options = {}) {
  const archive = await KeyArchive.start();
  await archive.describe('orders');
  await archive.write('orders', options);
  await archive.save();
  return archive;
}

function wipe(archive) {
  Object.assign(archive.registry.state, { keks: [], dataKeys: [] });
}

/** Offset 0 has the first key. Offset 1 has the key that replaced it, and is `ageMs` backdated. */
async function archiveWithWipe(ageMs = 0) {
  const archive = await archiveOfOne();
  const wipedAt = await nextMoment();
  wipe(archive);
  const value = { name: 'Ada', ssn: 'after' };
  const [bytes] = await newClient(archive.url).encrypt('orders', personSchema(), [value]);
  await nextMoment();
  await archive.append('orders', [{ bytes, value, timestamp: Date.now() - ageMs }]);
  await archive.save();
  return { archive, wipedAt };
}

/** Restores into a new registry, which must then serve a slice of the records. */
async function restoreReadable(archive, filter, slice) {
  const target = await newRegistry();
  const findings = await archive.restore(target, { filter });
  const { read, written } = await archive.read(target.url, 'orders', { slice });
  expect(read).toEqual(written);
  return kindsOf(findings.filter(({ kind }) => kind !== 'keys-recovered'));
}

/** Restores the first record to another cluster, which is then backed up into the same archive. */
async function failOver(archive, filter) {
  const registry = await newRegistry();
  await archive.restore(registry, { filter });
  const time = new Date(await nextMoment()).toISOString();
  const copy = Object.assign(new KeyArchive(), { registry, url: registry.url });
  Object.assign(copy, { store: archive.store, clusterId: 'other', generation: 2 }).restart();
  await copy.describe('orders', {
    ...{ topic: 'orders', topicId: archive.clusterId, generation: 1 },
    ...{ startedAt: time, finishedAt: time, partial: filter !== undefined },
  });
  await copy.append('orders', archive.records.get('orders').slice(0, 1));
  return copy;
}

test('records on both sides of a replaced key are not complete, and the times that are named split them', async () => {
  const { archive } = await archiveWithWipe();
  const findings = await archive.restore(await newRegistry());
  expect(findings).toMatchObject([{ kind: 'keys-replaced', severity: 'damage', topic: 'orders' }]);
  const [until, since] = ['until', 'since'].map((flag) =>
    Date.parse(findings[0].nextStep.match(`--${flag} (\\S+Z)`)?.[1]),
  );
  expect(await restoreReadable(archive, { until }, [0, 1])).toEqual(CHOSEN);
  expect(await restoreReadable(archive, { since }, [1])).toEqual(CHOSEN);
});

test.each([0, 3600_000])('offsets choose the key, with records backdated by %i ms', async (age) => {
  const { archive } = await archiveWithWipe(age);
  expect(await restoreReadable(archive, { endOffset: 1 }, [0, 1])).toEqual(CHOSEN);
  expect(await restoreReadable(archive, { fromOffset: 1 }, [1])).toEqual(CHOSEN);
  expect(await restoreReadable(archive, {}, [1])).toEqual(['damage keys-replaced']);
});

test('timestamps that are out of order do not choose the older key', async () => {
  const { archive } = await archiveWithWipe(3600_000);
  const until = Date.now() - 1800_000;
  expect(await restoreReadable(archive, { until }, [1])).toEqual(['damage keys-replaced']);
});

test('verify names the topic whose key was replaced, and no other', async () => {
  const { archive } = await archiveWithWipe();
  await archive.write('people');
  await archive.save();
  expect(await archive.verify()).toMatchObject([
    { kind: 'keys-replaced', severity: 'warning', topic: 'orders' },
  ]);
});

test("a copy keeps the key that its restore chose, though the original's registry has a newer", async () => {
  const { archive, wipedAt } = await archiveWithWipe();
  const copy = await failOver(archive, { until: wipedAt });
  await copy.write('orders');
  await copy.save();
  expect(await restoreReadable(copy, {}, [])).toEqual(CHOSEN);
});

test('two clusters that each rotate after a restore have replaced nothing', async () => {
  const archive = await archiveOfOne(ROTATED);
  const copy = await failOver(archive);
  await copy.save();
  for (const one of [copy, archive]) {
    await one.rotate('orders', ROTATED);
    await one.save();
  }
  for (const one of [copy, archive]) {
    expect(await restoreReadable(one, {}, [])).toEqual([]);
    expect(await one.verify()).toEqual([]);
  }
});

test('a key that a producer made in the place of a shredded one does not pass for it', async () => {
  const archive = await archiveOfOne();
  wipe(archive);
  for (const key of await archive.objects()) await archive.store.delete(key);
  await nextMoment();
  await archive.write('orders');
  archive.restart();
  await archive.save();
  const missing = { kind: 'keys-missing', topic: 'orders' };
  expect(await archive.verify()).toMatchObject([{ ...missing, severity: 'warning' }]);
  expect(await archive.restore(await newRegistry())).toMatchObject([
    { ...missing, severity: 'damage' },
  ]);
  expect(await restoreReadable(archive, { fromOffset: 1 }, [1])).toEqual([]);
});

test("a later key of the same subject in another context is not the topic's", async () => {
  const archive = await KeyArchive.start({}, '/contexts/.prod');
  await archive.write('orders');
  await nextMoment();
  archive.url = archive.registry.url;
  await newClient(archive.url).encrypt('orders', personSchema(), [{ name: '', ssn: '' }]);
  archive.restart();
  await archive.save();
  expect(await archive.verify()).toEqual([]);
  expect(await archive.restore(await newRegistry())).toEqual([]);
});

test('a key may be newer than plain records, and a restored registry may stamp it anew', async () => {
  const archive = await KeyArchive.start();
  await archive.write('orders', { schema: { ...personSchema(), ruleSet: undefined } });
  await nextMoment();
  await archive.write('orders');
  await archive.save();
  ageKeys(archive.registry, -1);
  archive.restart();
  await archive.save();
  expect(await archive.verify()).toEqual([]);
  expect(await restoreReadable(archive, {}, [])).toEqual([]);
});
