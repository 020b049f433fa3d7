/** Chooses the lives of a registry under which a generation's records may have been written. */
import { readTopicContents, type ArchiveReader, type TopicContents } from '@topickeep/layout';
import type { Unread } from './history-reader.ts';
import type { Life } from './life.ts';
import { isShared, ownVersions, subjectNames } from './ownership.ts';
import type { RegistryHistory } from './registry-history.ts';
import { spanOf, type Window } from './span.ts';

export interface Choice {
  /** The chosen lives, oldest first. */
  lives: Life[];
  /** The topics from which restores made this one, the nearest first. */
  originals: string[];
  /** Whether time alone ruled out another life that might have served the topic. */
  byTime: boolean;
  /** The schema records that cannot be read, and may have held schemas for the topic. */
  unread: Unread[];
}

export async function chooseLives(
  reader: ArchiveReader,
  history: RegistryHistory,
  contents: TopicContents,
  window: Window,
): Promise<Choice> {
  const all = history.livesOf(contents.record?.clusterId);
  if (all.length <= 1 && history.unread.length === 0 && !contents.record?.copy)
    return { lives: all, originals: [], byTime: false, unread: [] };
  const { from, until, oldest } = await spanOf(reader, contents, window);
  const timely = all.filter(
    (life) => life.from <= until && (life.until > from || life.changedAt >= oldest),
  );
  const inherited = await livesOfOriginal(reader, history, contents, window);
  const chosen = [...new Set([...inherited.lives, ...timely])];
  const lives = [...remembered(all, chosen, contents.topic), ...chosen];
  return {
    lives,
    originals: inherited.originals,
    byTime: all.some((life) => !lives.includes(life) && mightServe(life, lives, contents.topic)),
    unread: history.unread.filter((one) => one.until > from || one.takenAt >= oldest),
  };
}

/** Falls back on an earlier life with the topic's subject, as producers cache ids past a wipe. */
function remembered(all: Life[], chosen: Life[], topic: string): Life[] {
  if (chosen.some((life) => hasSubject(life, topic))) return [];
  const earlier = all.filter(({ from }) => chosen.every((life) => from < life.from));
  return earlier.filter((life) => hasSubject(life, topic)).slice(-1);
}

function mightServe(life: Life, chosen: Life[], topic: string): boolean {
  if (hasSubject(life, topic)) return true;
  const hasShared = life.versions.some(({ entry }) => isShared(entry.subject));
  return hasShared && !chosen.some((other) => hasSubject(other, topic));
}

function hasSubject(life: Life, topic: string): boolean {
  return ownVersions(life, subjectNames(topic)).length > 0;
}

/** The times at which backups first saw these lives. */
export function describeChanges(lives: Life[]): string {
  const times = lives.map(({ from }) => from).filter(Number.isFinite);
  return times.map((time) => new Date(time).toISOString()).join(' and ');
}

/** Finds the lives of a copy's original, since restored records keep the original schema ids. */
async function livesOfOriginal(
  reader: ArchiveReader,
  history: RegistryHistory,
  { record }: TopicContents,
  window: Window,
): Promise<Pick<Choice, 'lives' | 'originals'>> {
  const none = { lives: [], originals: [] };
  if (!record?.copy) return none;
  const original = await readTopicContents(reader.store, record.copy, reader.signal);
  const isOriginal =
    original.record?.topicId === record.copy.topicId &&
    original.record.createdAt < record.createdAt;
  if (!isOriginal) return none;
  const { lives, originals } = await chooseLives(reader, history, original, window);
  return { lives, originals: [original.topic, ...originals] };
}
