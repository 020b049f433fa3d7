/** Tells which of the keys that have held one slot, in any of a topic's clusters, concern the topic. */
import type { HeldKey } from '../cluster-keys.ts';
import { isSameKey } from '../key-id.ts';
import type { Audited } from './key-needs.ts';

/** Orders keys by age. A key that several clusters have had is as old as in the first of them. */
export function distinct(keys: HeldKey[]): HeldKey[] {
  const copies = Map.groupBy(keys, ({ key }) => key.encryptedKeyMaterial).values();
  return [...copies]
    .map((same) => {
      const oldest = same.reduce((a, b) => (b.heldFrom < a.heldFrom ? b : a));
      const newest = same.reduce((a, b) => (b.seenAt > a.seenAt ? b : a));
      return { ...newest, key: { ...newest.key, ts: oldest.key.ts }, heldFrom: oldest.heldFrom };
    })
    .sort((a, b) => a.heldFrom - b.heldFrom);
}

/** The keys that the topic's records may have used. Those that a copy's original got later are not. */
export function possibleKeys(topic: Audited, held: HeldKey[]): HeldKey[] {
  const copiedAt = Date.parse(topic.contents.record?.copy?.finishedAt ?? '') || Infinity;
  const possible = held.filter((one) => isOwn(topic, one) || one.heldFrom <= copiedAt);
  return distinct(possible.length > 0 ? possible : held);
}

/** A restore takes the newest key that fits, so a copy needs none of its original's after that one. */
export function likelyKeys(topic: Audited, held: HeldKey[]): HeldKey[] {
  const possible = possibleKeys(topic, held);
  const original = held.filter((one) => one.clusterId !== topic.contents.record?.clusterId);
  const restored = possible.findLastIndex(
    (one) => isOwn(topic, one) && original.some(({ key }) => isSameKey(key, one.key)),
  );
  return possible.filter((one, index) => restored < 0 || index < restored || isOwn(topic, one));
}

/** Whether the registry of the topic's own cluster has had the key, under any subject. */
function isOwn({ keys, contents }: Audited, { key }: HeldKey): boolean {
  return keys.clusters.some((one) => one.id === contents.record?.clusterId && one.copyOf(key));
}
