import { decodeBlock } from '@topickeep/avro-codec';
import { listSegments, openStoredSegment } from '@topickeep/layout';
import { FolderStore, type ObjectStore } from '@topickeep/store';
import { tempFolder, WHERE } from './fixtures.ts';

export async function tempStore(): Promise<ObjectStore> {
  return new FolderStore(await tempFolder());
}

/** Each segment's own offsets, so that an overlap shows. */
export async function storedOffsets(store: ObjectStore): Promise<number[][]> {
  const offsets: number[][] = [];
  for (const segment of await listSegments(store, WHERE)) {
    const blocks = await Array.fromAsync((await openStoredSegment(store, segment)).blocks);
    offsets.push(blocks.flatMap((block) => [...decodeBlock(block)].map(({ offset }) => offset)));
  }
  return offsets;
}
