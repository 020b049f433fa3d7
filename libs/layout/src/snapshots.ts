import {
  decodeGroupSnapshot,
  encodeGroupSnapshot,
  type GroupSnapshot,
} from '@topickeep/avro-codec';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import { readObject, type ObjectInfo, type ObjectStore } from '@topickeep/store';
import { parseSnapshotKey, SNAPSHOT_PREFIX, snapshotKey } from './keys.ts';

export interface StoredSnapshot extends ObjectInfo {
  takenAt: number;
}

/** Oldest first. */
export async function listSnapshots(
  store: ObjectStore,
  signal?: AbortSignal,
): Promise<StoredSnapshot[]> {
  const objects = await Array.fromAsync(store.list(SNAPSHOT_PREFIX, { shallow: true, signal }));
  return objects.flatMap((object) => {
    const takenAt = parseSnapshotKey(object.key);
    return takenAt === undefined ? [] : [{ ...object, takenAt }];
  });
}

export async function readSnapshot(
  store: ObjectStore,
  key: string,
  signal?: AbortSignal,
): Promise<GroupSnapshot> {
  const { bytes } = await readObject(store, key, { signal });
  try {
    return await decodeGroupSnapshot(bytes);
  } catch (error) {
    if (!isErrorKind(error, 'damaged')) throw error;
    throw new TopickeepError('damaged', `The group snapshot ${key} is damaged: ${error.message}`, {
      nextStep: 'Put it back from an older version of the bucket, or use an earlier snapshot.',
    });
  }
}

/** Adds a snapshot to the history and returns its key. */
export async function writeSnapshot(
  store: ObjectStore,
  snapshot: GroupSnapshot & { takenAt: number },
  signal?: AbortSignal,
): Promise<string> {
  const key = snapshotKey(snapshot.takenAt);
  await store.put(key, await encodeGroupSnapshot(snapshot), { signal });
  return key;
}
