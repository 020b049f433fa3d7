import type { SchemaVersion } from '@topickeep/layout';
import type { Schemas } from './read-registry.ts';

const TOPIC_SUBJECT = /^(.+)(-key|-value)$/;

/**
 * The schemas that restored topics need, with `<topic>-key` and `<topic>-value` following their
 * topic's new name. Subjects that are not named for a topic may serve any, so all of them come.
 */
export function selectSchemas(archived: Schemas, targets: Map<string, string>): Schemas {
  const rename = (subject: string): string | undefined => {
    const [, topic = '', suffix] = TOPIC_SUBJECT.exec(subject) ?? [];
    return suffix === undefined
      ? subject
      : targets.has(topic)
        ? targets.get(topic) + suffix
        : undefined;
  };
  const byPlace = new Map(archived.versions.map((one) => [placeOf(one), one]));
  const chosen = new Map<string, SchemaVersion>();
  // A reference is part of what an id means, so what it points at keeps its name.
  const add = (one: SchemaVersion | undefined): void => {
    if (!one || chosen.has(placeOf(one))) return;
    chosen.set(placeOf(one), one);
    for (const reference of one.references) add(byPlace.get(placeOf(reference)));
  };
  for (const one of archived.versions) {
    const subject = rename(one.subject);
    if (subject !== undefined) add({ ...one, subject });
  }
  const subjects = archived.subjects.flatMap(({ subject, compatibility }) => {
    const renamed = rename(subject);
    return renamed === undefined ? [] : [{ subject: renamed, compatibility }];
  });
  return { compatibility: archived.compatibility, subjects, versions: referencesFirst(chosen) };
}

export function placeOf({ subject, version }: { subject: string; version: number }): string {
  return `${subject} version ${version}`;
}

/** Each version comes after those that it refers to, and after the earlier ones of its subject. */
function referencesFirst(chosen: Map<string, SchemaVersion>): SchemaVersion[] {
  const bySubject = Map.groupBy(chosen.values(), ({ subject }) => subject);
  const ordered: SchemaVersion[] = [];
  const visited = new Set<SchemaVersion>();
  const visit = (one: SchemaVersion | undefined): void => {
    if (!one || visited.has(one)) return;
    visited.add(one);
    for (const earlier of bySubject.get(one.subject) ?? [])
      if (earlier.version < one.version) visit(earlier);
    for (const reference of one.references) visit(chosen.get(placeOf(reference)));
    ordered.push(one);
  };
  for (const one of chosen.values()) visit(one);
  return ordered;
}
