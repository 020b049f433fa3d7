import { TopickeepError } from '@topickeep/runtime';

/** Callers add which object or partition it is, and what to do: neither is known here. */
export function damaged(message: string, cause?: unknown): TopickeepError {
  return new TopickeepError('damaged', message, { cause });
}
