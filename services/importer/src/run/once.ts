/** `import --once`: every selected table, up to the rows that it had at the start. */
import type { Finding } from '@topickeep/contracts';
import { errorFinding, statusOf } from '@topickeep/layout/findings';
import { formatDuration, isErrorKind, pause, TopickeepError } from '@topickeep/runtime';
import { audit, NOTHING_LEFT, type Audit } from '../poll/audit.ts';
import { FeedImport } from '../poll/feed-import.ts';
import { tableGone } from '../poll/findings.ts';
import { DueRows } from './due-rows.ts';
import { ledgerOf, type ImportResult, type TableResult } from './result.ts';
import type { Source } from './source.ts';

/** A wait that is longer than this is explained in the log. */
const QUIET_WAIT_MS = 2000;

interface Job {
  own: FeedImport;
  due: DueRows;
  /** When the next poll is due. A job that has ended has no such time. */
  pollAt?: number;
  rowsInTopic: number;
  audit: Audit;
  error?: unknown;
}

export async function importOnce(source: Source, signal: AbortSignal): Promise<ImportResult> {
  const { pipeline } = source;
  const startedAt = performance.now();
  const { feeds, findings } = await source.feeds(false, signal);
  if (feeds.length === 0) throw nothingSelected(findings);
  const jobs = feeds.map((feed): Job => ({
    own: new FeedImport(pipeline, feed),
    due: new DueRows(startedAt, pipeline.delayMs),
    pollAt: startedAt,
    rowsInTopic: 0,
    audit: NOTHING_LEFT,
  }));
  // The tables wait side by side: each is polled once before any is polled again.
  for (let job; (job = nextOf(jobs));) {
    const waitMs = (job.pollAt ?? 0) - performance.now();
    if (waitMs > QUIET_WAIT_MS) pipeline.log.info(`Waiting ${formatDuration(waitMs)} for --delay`);
    if (waitMs > 0) await pause(Math.ceil(waitMs), signal);
    await advance(source, job, signal).catch((error: unknown) => {
      signal.throwIfAborted();
      stop(job, jobs, error);
    });
  }
  return resultOf(jobs, findings);
}

function nextOf(jobs: Job[]): Job | undefined {
  const open = jobs.filter(({ pollAt }) => pollAt !== undefined);
  return open.sort((a, b) => (a.pollAt ?? 0) - (b.pollAt ?? 0))[0];
}

async function advance(source: Source, job: Job, signal: AbortSignal): Promise<void> {
  const { own, due } = job;
  const polled = await source.poll(own, signal);
  job.rowsInTopic = polled.rowsInTopic;
  const owed = await source.ask(({ database }) => due.count(database, polled, own.horizon), signal);
  job.pollAt = owed > 0 ? due.nextPollAt(own.horizon) : undefined;
  if (job.pollAt !== undefined) return;
  job.audit = await source.ask(({ database }) => audit(database, polled, owed), signal);
}

/** A server that stays away stops every table, since each would wait for it in turn. */
function stop(job: Job, jobs: Job[], error: unknown): void {
  const stopped = isErrorKind(error, 'unavailable') ? jobs : [job];
  for (const one of stopped.filter((other) => other === job || other.pollAt !== undefined))
    Object.assign(one, { error, pollAt: undefined });
}

function resultOf(jobs: Job[], unmatched: Finding[]): ImportResult {
  const errors = jobs.flatMap(({ error }) => error ?? []);
  const isWasted = errors.length === jobs.length && jobs.every(({ own }) => own.imported === 0);
  if (isWasted && new Set(errors).size === 1) throw errors[0];
  if (isWasted && errors.every((error) => isErrorKind(error, 'refused', 'usage')))
    throw allRefused(errors as TopickeepError[]);

  const outcomes = jobs.map((job) => outcomeOf(job, errors.length < jobs.length));
  const all = [...unmatched, ...outcomes.flatMap(({ findings }) => findings)];
  const findings = [...new Map(all.map((one) => [one.message, one])).values()];
  const tables = outcomes.map(({ table }) => table);
  const ledger = ledgerOf(tables);
  return { status: statusOf(findings), records: ledger.imported, ledger, tables, findings };
}

function outcomeOf(job: Job, othersEnded: boolean): { table: TableResult; findings: Finding[] } {
  const { feed, imported, warnings } = job.own;
  const findings = [...warnings.values(), ...job.audit.findings];
  if (isErrorKind(job.error, 'not-found') && 'table' in feed.relation) {
    findings.push({ ...tableGone(feed), severity: 'damage' });
  } else if (job.error) {
    // A table that stops counts as damage if the other tables make a partial result.
    const severity = othersEnded && !isErrorKind(job.error, 'unavailable') ? 'damage' : 'failure';
    findings.push(errorFinding(severity, 'table-failed', job.error, { topic: feed.topic }));
  }
  const alreadyImported = Math.max(job.rowsInTopic - imported, 0);
  const ledger = ledgerOf([{ ...job.audit, imported, alreadyImported }]);
  const table = { table: feed.name, topic: feed.topic, status: statusOf(findings), ...ledger };
  return { table, findings };
}

function nothingSelected([first]: Finding[]): TopickeepError {
  return new TopickeepError('refused', `No table is selected${first ? `. ${first.message}` : ''}`, {
    nextStep:
      first?.nextStep ?? 'Check the database in --from, and the tables that its user may read.',
  });
}

function allRefused(errors: TopickeepError[]): TopickeepError {
  const message = errors.map((error) => error.message).join('.\n');
  return new TopickeepError('refused', message, { nextStep: errors[0]?.nextStep });
}
