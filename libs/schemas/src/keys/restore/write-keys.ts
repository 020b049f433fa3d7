import type { Finding } from '@topickeep/contracts';
import { sampleNames, type DataKey } from '@topickeep/layout';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import pLimit from 'p-limit';
import { PARALLEL } from '../../registry/read-registry.ts';
import type { KeyApi } from '../key-api.ts';
import { describeKey, isSameKek, isSameKey, seriesOf, slotOf } from '../key-id.ts';
import { keptFindings, type KeyPlan } from './plan-keys.ts';
import type { WantedKeys } from './select-keys.ts';
import { readTargetKeys, type TargetKeys } from './target-keys.ts';

/**
 * Carries out a plan, and reads back what it wrote. A registry refuses to create what exists, so
 * repeating this is harmless, and a key that a producer has made meanwhile is never replaced.
 */
export async function writeKeys(
  api: KeyApi,
  plan: KeyPlan,
  { keks }: WantedKeys,
): Promise<Finding[]> {
  if (plan.keks.length + plan.keys.length === 0) return [];
  const names = new Set([
    ...plan.keks.map(({ name }) => name),
    ...plan.keys.map((key) => key.kekName),
  ]);
  const involved = keks.filter(({ name }) => names.has(name));
  const readBack = async (keys: DataKey[]): Promise<TargetKeys> => {
    const target = await readTargetKeys(api, { keks: involved, keys });
    const wrong = [
      ...involved
        .filter((kek) => !isSameKek(kek, target?.keks.get(kek.name) ?? { ...kek, name: '' }))
        .map(({ name }) => `the KEK ${name}`),
      ...keys.filter((key) => !holds(target, key)).map((key) => `the key ${describeKey(key)}`),
    ];
    if (!target || wrong.length > 0) throw notKept(wrong);
    return target;
  };

  await pLimit(PARALLEL).map(plan.keks, (kek) => api.createKek(kek));
  await readBack([]);
  await pLimit(PARALLEL).map(Map.groupBy(plan.keys, seriesOf).values(), async (series) => {
    for (const key of series.toSorted((a, b) => a.version - b.version)) await api.createKey(key);
  });
  const written = await readBack(plan.keys);
  return keptFindings(await softDelete(api, plan, written));
}

function holds(target: TargetKeys | undefined, key: DataKey): boolean {
  const theirs = target?.keys.get(slotOf(key));
  return theirs !== undefined && isSameKey(key, theirs);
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

function notKept(things: string[]): TopickeepError {
  return new TopickeepError(
    'failed',
    `After it was written, the schema registry lacks or has another of ${sampleNames(things, 3)}`,
    { nextStep: 'Stop the producers that use this registry, and run the restore again.' },
  );
}
