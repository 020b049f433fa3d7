import type { TopicContents } from '@topickeep/layout';
import type { ClusterKeys, HeldKey } from '../cluster-keys.ts';
import { subjectsInTarget, topicIn } from '../key-subjects.ts';

/**
 * A copy under a new name has records that need the keys of its earlier names. Its own registry got
 * those from the restore, but may have lost them before any backup read it.
 */
export function inheritedKeys(
  { topic, record }: TopicContents,
  originals: string[],
  clusters: ClusterKeys[],
): ClusterKeys[] {
  const earlierNames = originals.filter((name) => name !== topic);
  if (earlierNames.length === 0) return [];
  const copiedAt = Date.parse(record?.copy?.finishedAt ?? '') || Infinity;
  const subjectOf = ({ key: { subject }, heldFrom }: HeldKey): string | undefined => {
    const name = earlierNames.find((one) => one === topicIn(subject));
    if (name === undefined || heldFrom > copiedAt) return undefined;
    return subjectsInTarget(subject, name, topic).at(-1);
  };
  return clusters.map((cluster) => cluster.renamed(subjectOf));
}
