import type { Logger } from '@topickeep/runtime';

export type WarnOnce = (...warning: Parameters<Logger['warn']>) => void;

/** Logs each message only the first time, as its cause comes again with every record or batch. */
export function warnOnce(log: Logger): WarnOnce {
  const given = new Set<string>();
  return (...warning) => {
    if (!given.has(warning[0])) log.warn(...warning);
    given.add(warning[0]);
  };
}
