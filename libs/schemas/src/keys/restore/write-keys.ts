import type { Finding } from '@topickeep/contracts';
import { sampleNames } from '@topickeep/layout';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import pLimit from 'p-limit';
import { PARALLEL } from '../../registry/read-registry.ts';
import type { KeyApi } from '../key-api.ts';
import { describeKey, isSameKek, isSameKey, seriesOf, slotOf } from '../key-id.ts';
import { keptFindings, type KeyPlan } from './plan-keys.ts';
import { readTargetKeys, type KeySet, type TargetKeys } from './target-keys.ts';

/**
 * Carries out a plan, and reads back what it wrote. A registry refuses to create what exists, so
 * repeating this is harmless, and a key that a producer has made meanwhile is never replaced.
 */
export async function writeKeys(api: KeyApi, plan: KeyPlan): Promise<Finding[]> {
  if (plan.keks.length + plan.keys.length === 0) return [];
  const { keks } = plan.settled;
  await pLimit(PARALLEL).map(plan.keks, (kek) => api.createKek(kek));
  await readBack(api, { keks, keys: [] });
  await pLimit(PARALLEL).map(Map.groupBy(plan.keys, seriesOf).values(), async (series) => {
    for (const key of series.toSorted((a, b) => a.version - b.version)) await api.createKey(key);
  });
  const written = await readBack(api, { keks, keys: plan.keys });
  return keptFindings(await softDelete(api, plan, written));
}

async function readBack(api: KeyApi, written: KeySet): Promise<TargetKeys> {
  const target = (await readTargetKeys(api, written)) ?? { keks: new Map(), keys: new Map() };
  const keks = written.keks.filter((kek) => {
    const theirs = target.keks.get(kek.name);
    return !theirs || !isSameKek(kek, theirs);
  });
  const keys = written.keys.filter((key) => {
    const theirs = target.keys.get(slotOf(key));
    return !theirs || !isSameKey(key, theirs);
  });
  if (keks.length + keys.length === 0) return target;
  const names = [...keks.map(({ name }) => `the KEK ${name}`), ...keys.map(describeKey)];
  throw new TopickeepError(
    'failed',
    `The schema registry has not kept these encryption keys as they were written: ${sampleNames(names, 3)}`,
    { nextStep: 'Stop the producers that use this registry, and run the restore again.' },
  );
}

/** Returns what stays live. The KEKs come last, as a registry keeps a KEK that has a live key. */
async function softDelete(api: KeyApi, plan: KeyPlan, written: TargetKeys): Promise<string[]> {
  const live = plan.keys.filter((key) => key.deleted && !written.keys.get(slotOf(key))?.deleted);
  const keys = await pLimit(PARALLEL).map(live, async (key) => {
    await undefinedOn(api.softDeleteKey(key), 'denied');
    return (await api.isLive(key)) ? [`the undeleted key ${describeKey(key)}`] : [];
  });
  const deleted = plan.keks.filter((kek) => kek.deleted).map(({ name }) => name);
  for (const name of deleted) await undefinedOn(api.softDeleteKek(name), 'denied', 'refused');
  const hidden = deleted.length > 0 ? await api.listKeks() : undefined;
  const keks = deleted.filter((name) => !hidden?.get(name));
  return [...keys.flat(), ...keks.map((name) => `the undeleted KEK ${name}`)];
}
