import {
  Archiver,
  type ArchiverOptions,
  type BackupResult,
  type OnceOptions,
} from '@topickeep/archiver';
import type { Finding } from '@topickeep/contracts';
import { Snapshotter } from '@topickeep/group-offsets';
import { errorFinding, statusOf, type NameSelection } from '@topickeep/layout';
import { archiveUntilStopped, type OnFlush } from '../topics-backup/run.ts';

export interface BackupOptions extends ArchiverOptions {
  groups: NameSelection;
  snapshotIntervalMs: number;
}

export interface BackupSummary extends BackupResult {
  status: ReturnType<typeof statusOf>;
  groups: number;
}

/** The snapshot comes first, so that no saved offset lies beyond the archive's end. */
export async function backUpOnce(
  options: BackupOptions,
  signal: AbortSignal,
  onProgress?: OnceOptions['onProgress'],
): Promise<BackupSummary> {
  let snapshot: { groups: number; findings: Finding[] } = { groups: 0, findings: [] };
  const beforeReading = async (): Promise<void> => {
    try {
      snapshot = await new Snapshotter(options).take(signal);
    } catch (error) {
      signal.throwIfAborted();
      // The records are still worth saving.
      snapshot.findings.push(errorFinding('damage', 'snapshot-failed', error));
    }
  };
  const result = await new Archiver(options).runOnce(signal, { beforeReading, onProgress });
  const findings = [...snapshot.findings, ...result.findings];
  return { ...result, status: statusOf(findings), groups: snapshot.groups, findings };
}

/** Archives records and group offsets until the signal aborts. */
export async function backUpContinuously(
  options: BackupOptions,
  signal: AbortSignal,
  onFlush: OnFlush,
): Promise<void> {
  const snapshotter = new Snapshotter(options);
  const ended = new AbortController();
  const running = AbortSignal.any([signal, ended.signal]);
  void snapshotter.run(options.snapshotIntervalMs, running);
  try {
    // Side by side: a snapshot that waits for Kafka must not keep the spool from the store.
    await archiveUntilStopped(options, signal, (flush) =>
      onFlush(async () => void (await Promise.all([flush(), snapshotter.take(running)]))),
    );
  } finally {
    ended.abort();
  }
}
