import { TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '../object-store.ts';
import { forward } from './forward.ts';

/** Keys also come from plans and listings, which others can write. */
export function withKeyChecks(store: ObjectStore): ObjectStore {
  // A prefix's last name is incomplete, so it may be anything.
  const prefix = (start: string): string => checked(start, `${start}x`);
  return {
    ...forward(store),
    async *list(start, options) {
      yield* store.list(prefix(start), options);
    },
    listFolders: async (start, options) => store.listFolders(prefix(start), options),
    head: async (key, options) => store.head(checked(key), options),
    get: async (key, options) => store.get(checked(key), options),
    put: async (key, body, options) => store.put(checked(key), body, options),
    delete: async (key, options) => store.delete(checked(key), options),
  };
}

export function checked(key: string, whole = key): string {
  if (!whole.includes('\0') && whole.split('/').every((name) => !/^\.{0,2}$/.test(name)))
    return key;
  throw new TopickeepError('refused', `${JSON.stringify(key)} is not a key inside the store`, {
    nextStep: 'No part between its slashes may be empty, "." or "..".',
  });
}
