import { Archiver, type ArchiverOptions } from '@topickeep/archiver';

/** Connects a flush to the signal and the route that ask for one. */
export type OnFlush = (flush: () => Promise<void>) => void;

/** On abort it returns at once, and what is not yet uploaded stays in the spool. */
export async function archiveUntilStopped(
  options: ArchiverOptions,
  signal: AbortSignal,
  onFlush: OnFlush,
): Promise<void> {
  const { log, store, groupId } = options;
  const archiver = new Archiver(options);
  onFlush(() => archiver.flush(signal));
  log.info('Archiving', { store: store.url, group: groupId });
  await archiver.run(signal);
}
