/** Finds files that have outlived their checkpoint, whose records a new start would double. */
import { partitionName } from '@topickeep/kafka';
import { TopickeepError, undefinedOn } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { SourcePartition } from '../../source/source.ts';
import type { Cut } from './checkpoints.ts';
import { nameStart, spanOf } from './file-names.ts';

/** `same` means that the files which are there are all among those planned, or lie beside them. */
export type Earlier = 'none' | 'same' | 'overlapping';

/** Looks in the folders of a cut. An export that may not list them finds nothing. */
export async function earlierFiles(
  lake: ObjectStore,
  where: SourcePartition,
  { files, ext }: { files: Cut['files']; ext: string },
  signal: AbortSignal,
): Promise<Earlier> {
  let found: Earlier = 'none';
  for (const [folder, planned] of Map.groupBy(files, (file) => file.folder)) {
    for (const key of await keysFrom(lake, `${folder}/${nameStart(where)}`, signal)) {
      const span = spanOf(key, where, ext);
      if (!span) continue;
      const overlaps = planned.some(
        (file) => file.key !== key && file.first <= span.last && span.first <= file.last,
      );
      if (overlaps) return 'overlapping';
      found = 'same';
    }
  }
  return found;
}

export function lostCheckpoint(where: SourcePartition): TopickeepError {
  const message = `The lake has files of ${partitionName(where)} but not their checkpoint, so an export would double records`;
  return new TopickeepError('refused', message, {
    nextStep: "Put _topickeep/ back, delete the topic's files too, or export to a new prefix.",
  });
}

/** An error of the listing would quote the folder, which may be named after a field's value. */
async function keysFrom(lake: ObjectStore, prefix: string, signal: AbortSignal): Promise<string[]> {
  const listing = lake.list(prefix, { shallow: true, signal });
  const keys = Array.fromAsync(listing, ({ key }) => key);
  try {
    return (await undefinedOn(keys, 'denied', 'not-found')) ?? [];
  } catch (error) {
    if (!(error instanceof TopickeepError)) throw error;
    throw new TopickeepError(error.kind, `A folder of ${lake.url} cannot be listed`, {
      nextStep: error.nextStep,
    });
  }
}
