/** How keys map to files. No topic name holds a `~`, so these marks clash with no key of ours. */
import { join } from 'node:path';
import { TopickeepError } from '@topickeep/runtime';

/** Ends the name of a folder whose entries' names continue its own. */
export const CONTINUED = '~topickeep-more';
/** Starts the name of a folder that holds a write in progress. */
export const WORK = '.~topickeep-';

const MAX_NAME_BYTES = 255;
// At four bytes each, they and the mark still fit in a name.
const HEAD_CHARACTERS = 60;

export function pathOf(root: string, key: string): string {
  if (key.includes('~topickeep-')) {
    throw new TopickeepError('refused', `A folder store keeps names such as ${key} for itself`);
  }
  return join(root, ...key.split('/').flatMap(splitLongName));
}

function splitLongName(name: string): string[] {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return [name];
  const head = [...name].slice(0, HEAD_CHARACTERS).join('');
  return [head + CONTINUED, ...splitLongName(name.slice(head.length))];
}
