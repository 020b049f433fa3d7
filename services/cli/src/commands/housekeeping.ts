import { compactArchive, pruneArchive } from '@topickeep/housekeeper';
import type { HousekeepingOptions, HousekeepingResult } from '@topickeep/housekeeper';
import { statusOf } from '@topickeep/layout';
import { describeError, formatBytes, pause, TopickeepError } from '@topickeep/runtime';
import { Cron } from 'croner';
import type { compactOptions, pruneOptions } from '../catalog/archive.ts';
import type { Outcome } from '../options/command.ts';
import type { Values } from '../options/option.ts';
import { printResult } from '../output/print.ts';
import { counted, findingsText, table } from '../output/text.ts';
import type { Session } from '../session.ts';
import { topicsOf } from '../wiring/selection.ts';
import { checkArchive, openArchive } from '../wiring/store.ts';

type SharedValues = Omit<Values<typeof compactOptions>, 'targetSize' | 'minAge'>;
type Chore = (options: HousekeepingOptions) => Promise<HousekeepingResult>;

export function compact(values: Values<typeof compactOptions>, session: Session): Promise<Outcome> {
  const { targetSize, minAge: minAgeMs } = values;
  return keepHouse(values, session, (options) =>
    compactArchive({ ...options, targetSize, minAgeMs }),
  );
}

export function prune(values: Values<typeof pruneOptions>, session: Session): Promise<Outcome> {
  const { olderThan: olderThanMs, pruneCompacted } = values;
  return keepHouse(values, session, (options) =>
    pruneArchive({ ...options, olderThanMs, pruneCompacted }),
  );
}

async function keepHouse(values: SharedValues, session: Session, chore: Chore): Promise<Outcome> {
  const { dryRun, onlyHousekeeper } = values;
  const { signal } = session;
  const schedule = values.schedule === undefined ? undefined : parseSchedule(values.schedule);
  const topics = topicsOf(values);
  const archive = await openArchive(values, session);
  await checkArchive(archive, signal);
  const run = (): Promise<HousekeepingResult> =>
    chore({ store: archive.store, topics, dryRun, onlyHousekeeper, signal });
  if (schedule) return runOnSchedule(schedule, run, session);

  const result = await run();
  const status = statusOf(result.findings);
  await printResult(values, { status, ...result }, describe);
  return status;
}

function parseSchedule(expression: string): Cron {
  try {
    const cron = new Cron(expression, { timezone: 'UTC' });
    if (cron.nextRun()) return cron;
    throw new Error('it never comes');
  } catch (error) {
    throw new TopickeepError(
      'usage',
      `--schedule "${expression}" is no schedule: ${describeError(error)}`,
      {
        nextStep: "Give five cron fields, such as '0 3 * * *'.",
      },
    );
  }
}

async function runOnSchedule(
  schedule: Cron,
  run: () => Promise<HousekeepingResult>,
  session: Session,
): Promise<void> {
  const { signal, log } = session;
  session.ready = true;
  for (let next; (next = schedule.nextRun());) {
    log.info('Waiting for the next run', { at: next.toISOString() });
    while (!signal.aborted && Date.now() < Number(next))
      await pause(Number(next) - Date.now(), signal);
    if (signal.aborted) return;
    try {
      const result = await run();
      for (const { message, nextStep } of result.findings) log.warn(message, { nextStep });
      log.info(summary(result));
    } catch (error) {
      if (!signal.aborted) log.error('This run failed', { cause: describeError(error) });
    }
  }
}

function describe(result: HousekeepingResult): string[] {
  const { merged, deleted, findings, dryRun } = result;
  const rows = [
    ...merged.map(({ key, replaces, bytes }) => [
      `merge ${replaces.length} into`,
      key,
      formatBytes(bytes),
    ]),
    ...deleted.map(({ key, bytes }) => ['delete', key, formatBytes(bytes)]),
  ];
  return [
    dryRun ? table(['ACTION', 'OBJECT', 'SIZE'], rows) : '',
    findingsText(findings),
    summary(result),
  ];
}

function summary({ merged, deleted, dryRun }: HousekeepingResult): string {
  const sources = merged.reduce((count, { replaces }) => count + replaces.length, 0);
  const freed = deleted.reduce((sum, { bytes }) => sum + bytes, 0);
  const done = [
    merged.length > 0 && `${counted(sources, 'segment')} merged into ${merged.length}`,
    deleted.length > 0 && `${counted(deleted.length, 'object')} deleted (${formatBytes(freed)})`,
  ].filter(Boolean);
  return `${dryRun ? 'Dry run, nothing was changed' : 'Done'}: ${done.join(', ') || 'nothing to do'}.`;
}
