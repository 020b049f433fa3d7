/** kafka-data-keep keeps its group snapshot in one object, which it overwrites. */
import { encodeGroupSnapshot } from '@topickeep/avro-codec';
import { readSnapshot } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { TakenSnapshot } from './read-groups.ts';

/** The original cannot tell a partial snapshot, so the groups that one lacks stay as they were. */
export async function overwriteSnapshot(
  store: ObjectStore,
  key: string,
  snapshot: TakenSnapshot,
  signal?: AbortSignal,
): Promise<void> {
  const groups = [...snapshot.groups];
  if (snapshot.missing?.length) {
    const previous = await readSnapshot(store, key, signal).catch((error: unknown) => {
      if (!isErrorKind(error, 'not-found', 'damaged')) throw error;
    });
    const present = new Set(groups.map(({ group }) => group));
    groups.push(...(previous?.groups.filter(({ group }) => !present.has(group)) ?? []));
  }
  await store.put(key, await encodeGroupSnapshot({ ...snapshot, groups }), { signal });
}
