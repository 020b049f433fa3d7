/** Reads what a registry has in the places that a restore would write to. */
import type { DataKey, Kek } from '@topickeep/layout';
import type { KeyApi } from '../key-api.ts';
import { slotOf } from '../key-id.ts';

export interface KeySet {
  keks: Kek[];
  keys: DataKey[];
}

export interface TargetKeys {
  keks: Map<string, Kek>;
  /** The data keys by slot. */
  keys: Map<string, DataKey>;
}

/** Returns undefined if the registry has no routes for keys. */
export async function readTargetKeys(api: KeyApi, wanted: KeySet): Promise<TargetKeys | undefined> {
  const listed = await api.listKeks();
  if (!listed) return undefined;
  const read = await Promise.all(
    wanted.keks.map(({ name }) => api.readKek(name, listed.get(name))),
  );
  const keks = new Map(read.flatMap((kek) => (kek ? [[kek.name, kek] as const] : [])));
  const possible = wanted.keys.filter(({ kekName }) => keks.has(kekName));
  const keys = (await Promise.all(possible.map((key) => readKey(api, key)))).flat();
  return { keks, keys: new Map(keys.map((key) => [slotOf(key), key])) };
}

async function readKey(api: KeyApi, wanted: DataKey): Promise<DataKey[]> {
  const key = await api.readKey(wanted);
  if (!key) return [];
  // An older server does not mark a soft deletion in its answer.
  const isUnmarked = wanted.deleted && !key.deleted;
  return [isUnmarked ? { ...key, deleted: !(await api.isLive(key)) } : key];
}
