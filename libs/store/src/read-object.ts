import { formatBytes, TopickeepError } from '@topickeep/runtime';
import type { GetOptions, ObjectInfo, ObjectStore } from './object-store.ts';

const DEFAULT_MAX_BYTES = 128 * 1024 * 1024;

export interface ReadOptions extends GetOptions {
  /** More than this is `damaged`. The default is 128 MiB. */
  maxBytes?: number;
}

/** Reads an object, or a range of it, into memory. */
export async function readObject(
  store: ObjectStore,
  key: string,
  { maxBytes = DEFAULT_MAX_BYTES, ...options }: ReadOptions = {},
): Promise<{ bytes: Buffer; info: ObjectInfo }> {
  const { info, body } = await store.get(key, options);
  const announced = Math.min(options.end ?? Infinity, info.size) - (options.start ?? 0);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (Math.max(size, announced) > maxBytes) {
      const message = `${store.url}/${key} is larger than the limit of ${formatBytes(maxBytes)}`;
      throw new TopickeepError('damaged', message, {
        nextStep: 'Check that it is the object that you meant.',
      });
    }
    chunks.push(chunk);
  }
  return { bytes: Buffer.concat(chunks), info };
}
