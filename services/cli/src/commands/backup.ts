import { isDeepStrictEqual } from 'node:util';
import type { Archiver, BackupResult } from '@topickeep/archiver';
import { archivingOptions } from '@topickeep/archiver/options';
import { off, type Values } from '@topickeep/config';
import type { Finding } from '@topickeep/contracts';
import type { Snapshotter } from '@topickeep/group-offsets';
import { snapshotOptions } from '@topickeep/group-offsets/options';
import { checkArchive, generalOptions, kafkaOptions, monitoringOptions } from '@topickeep/host';
import { openArchive, openKafka, printResult, registryOptions } from '@topickeep/host';
import { groupsOf, storeOptions, topicsOf, unmatchedInCluster } from '@topickeep/host';
import type { Outcome, Session } from '@topickeep/host';
import { errorFinding, statusOf } from '@topickeep/layout/findings';
import { describeBackupTotals } from '@topickeep/ledger/summary';
import { formatBytes } from '@topickeep/runtime';
import { Progress } from '../output/progress.ts';
import { counted, elapsedText, findingsText, remindersOf } from '../output/text.ts';
import { jsonOptions, register } from '../register.ts';

const options = {
  once: off('Stops at the end offsets seen at the start, with everything uploaded.'),
  ...jsonOptions,
  ...archivingOptions,
  ...snapshotOptions,
  ...kafkaOptions,
  ...storeOptions,
  ...registryOptions,
  ...monitoringOptions,
  ...generalOptions,
};

register({
  name: 'backup',
  summary: 'Archives topics, their settings and group offsets.',
  details:
    "It runs until it is stopped, and finds new topics and partitions. A stop leaves the spool for the next start, and SIGUSR1 uploads it. Kafka's internal topics and our own are left out unless they are named exactly.",
  options,
  examples: [
    'backup --brokers kafka:9092 --store s3://my-bucket/kafka',
    "backup --once --store ./archive --topics-regex '^shop\\.'",
  ],
  isService: ({ once }) => !once,
  run: backUp,
});

interface BackupSummary extends BackupResult {
  status: string;
  groups: number;
}

async function backUp(values: Values<typeof options>, session: Session): Promise<Outcome> {
  const [{ createArchiver, offerFlush }, { createSnapshotter }] = await Promise.all([
    import('@topickeep/archiver'),
    import('@topickeep/group-offsets'),
  ]);
  const { signal, log } = session;
  const kafka = await openKafka(values, session);
  const archive = await openArchive(values, session);
  const archiver = createArchiver(values, kafka, archive, session);
  const snapshotter = await createSnapshotter(values, kafka, archive.store, session);
  await checkArchive(archive, signal);

  if (values.once) {
    const selections = { topics: topicsOf(values), groups: groupsOf(values) };
    const findUnmatched = (): Promise<Finding[]> => unmatchedInCluster(kafka, selections, session);
    const summary = await backUpOnce(archiver, snapshotter, findUnmatched, session);
    await printResult(session, summary, describe);
    return summary.status;
  }

  // The two run side by side, so that a snapshot that waits for Kafka does not delay the upload.
  const flush = async (): Promise<void> => {
    const [, snapshot] = await Promise.all([archiver.flush(signal), snapshotter.take(signal)]);
    await archiver.confirm(snapshot.topics);
  };
  await offerFlush(values, session, flush, { archiver, snapshotter });
  session.notReady = () => archiver.shutOut;
  if (values.snapshotInterval > 0) void snapshotter.run(values.snapshotInterval, signal);
  log.info('Archiving', { store: archive.store.url, group: values.groupId });
  session.ready = true;
  return archiver.run(signal);
}

/**
 * The snapshot comes first, so that no saved offset lies beyond the archive's end. The registry is
 * read once more at the end, since the newest records may use a schema or a key that is as new.
 */
async function backUpOnce(
  archiver: Archiver,
  snapshotter: Snapshotter,
  findUnmatched: () => Promise<Finding[]>,
  { signal, log }: Session,
): Promise<BackupSummary> {
  using progress = new Progress('Backing up', 'records', log);
  let snapshot: { groups: number; findings: Finding[] } = { groups: 0, findings: [] };
  let unmatched: Finding[] = [];
  const result = await archiver.runOnce(signal, {
    onProgress: ({ done, total }) => progress.update(done, total),
    async beforeReading() {
      try {
        const taken = await snapshotter.take(signal);
        snapshot = taken;
        unmatched = await findUnmatched();
        return taken.key ? taken.topics : [];
      } catch (error) {
        signal.throwIfAborted();
        // The records are still worth saving.
        snapshot.findings.push(errorFinding('damage', 'snapshot-failed', error));
        return [];
      }
    },
  });
  const late = await registryNews(snapshotter, snapshot.findings, signal);
  const findings = [...unmatched, ...snapshot.findings, ...late, ...result.findings];
  return { status: statusOf(findings), ...result, groups: snapshot.groups, findings };
}

async function registryNews(
  snapshotter: Snapshotter,
  told: Finding[],
  signal: AbortSignal,
): Promise<Finding[]> {
  // A registry that has just failed has had its retries, and the backup is incomplete already.
  if (told.some(({ kind }) => kind === 'schemas-not-saved')) return [];
  const findings = await snapshotter.takeRegistry(signal);
  return findings.filter((one) => !told.some((other) => isDeepStrictEqual(one, other)));
}

function describe(summary: BackupSummary): string[] {
  const { status, topics, records, segments, bytes, groups, ledger, findings } = summary;
  const verdict = status === 'complete' ? 'Complete' : `${status.toUpperCase()}, see above`;
  const stored = `${counted(records, 'new record')} of ${counted(topics.length, 'topic')}`;
  const size = `${counted(segments, 'segment')}, ${formatBytes(bytes)}`;
  return [
    findingsText(findings),
    `${verdict}: stored ${stored} (${size}) and ${counted(groups, 'group')} in ${elapsedText()}.${remindersOf(findings)}`,
    describeBackupTotals(ledger),
  ];
}
