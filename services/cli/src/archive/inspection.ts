/** What `verify` and `ls` share: they are two views of one inspection. */
import type { Values } from '@topickeep/config';
import { generalOptions, openArchive, storeOptions, topicOptions, topicsOf } from '@topickeep/host';
import type { Session } from '@topickeep/host';
import type { Inspection, InspectOptions } from '@topickeep/inspector';
import { formatBytes } from '@topickeep/runtime';
import { Progress } from '../output/progress.ts';
import { ageText, counted, timeText } from '../output/text.ts';
import { jsonOptions } from '../register.ts';

export const archiveOptions = {
  ...topicOptions,
  ...jsonOptions,
  ...storeOptions,
  ...generalOptions,
};

export async function inspect(
  values: Values<typeof archiveOptions>,
  session: Session,
  depth: Pick<InspectOptions, 'deep' | 'fieldKeys' | 'spec' | 'kafka'>,
): Promise<Inspection> {
  const { inspectArchive } = await import('@topickeep/inspector');
  using progress = new Progress('Reading', 'bytes', session.log);
  return await inspectArchive({
    ...depth,
    topics: topicsOf(values),
    store: (await openArchive(values, session)).store,
    signal: session.signal,
    onProgress: (done, total) => progress.update(done, total),
  });
}

export function totals({ topics, snapshots, newestDataAt, newestSnapshotAt }: Inspection): string {
  const partitions = topics.flatMap((topic) => topic.partitions);
  const sum = (field: 'segments' | 'bytes'): number =>
    partitions.reduce((total, one) => total + one[field], 0);
  const names = new Set(topics.map(({ topic }) => topic));
  const newestData = newestDataAt ? `, the newest stored ${ageText(newestDataAt)}` : '';
  const span = newestSnapshotAt
    ? `, from ${timeText(snapshots[0]?.takenAt)} to ${timeText(newestSnapshotAt)} (${ageText(newestSnapshotAt)})`
    : '';
  return [
    `${counted(names.size, 'topic')}: ${formatBytes(sum('bytes'))} in ${counted(sum('segments'), 'segment')}${newestData}.`,
    `${counted(snapshots.length, 'group snapshot')}${span}.`,
  ].join('\n');
}
