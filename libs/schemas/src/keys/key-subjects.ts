/** A client looks a key up under the subject that its naming strategy gives for the topic. */
import { isShared } from '../history/ownership.ts';
import { contextOf, splitSubject, subjectIn } from '../registry/subject-names.ts';

/**
 * The topic in a subject of the form `<topic>-key`, `<topic>-value` or `<topic>-<record name>`.
 * A record's name has no hyphen, so a subject without one is a record's name alone.
 */
export function topicIn(subject: string): string | undefined {
  return /^(.+)-[^-]+$/.exec(splitSubject(subject).name)?.[1];
}

/** Names the subjects under which a restored topic's clients will look for this subject's keys. */
export function subjectsInTarget(subject: string, topic: string, target: string): string[] {
  if (topicIn(subject) !== topic) return [subject];
  const { name } = splitSubject(subject);
  const renamed = subjectIn(contextOf(subject), target + name.slice(topic.length));
  // A subject such as `orders-archive` may only look like a topic's, so it also keeps its name.
  return isShared(subject) ? [...new Set([subject, renamed])] : [renamed];
}
