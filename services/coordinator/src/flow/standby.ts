/** Keeps a cluster in step with an archive, by restoring each topic whenever it changes. */
import type { Finding, PlannedTopic, RestorePlan } from '@topickeep/contracts';
import { isShortfall, sampleNames } from '@topickeep/layout';
import type { Ledger } from '@topickeep/ledger';
import { describeError, isErrorKind, TopickeepError, type Logger } from '@topickeep/runtime';
import type { ControlLog } from '@topickeep/target';
import { progressOf, type Progress } from './progress.ts';
import { NO_GROUPS, settlePlan, type Pass, type RestoreSteps } from './restore-flow.ts';
import { observeStandby } from './standby-metrics.ts';

/** A refused or stopped topic usually needs a person, so it is retried only this often. */
const RETRY_STUCK_MS = 60_000;

interface StandbyOptions {
  steps: RestoreSteps;
  control: ControlLog;
  log: Logger;
}

interface PassResult {
  plan: RestorePlan;
  progress: Progress;
}

export class Standby {
  /** The latest plan of every topic so far, used to set groups and to put settings back. */
  plan: RestorePlan | undefined;
  private readonly options: StandbyOptions;
  private readonly topics = new Map<string, PlannedTopic>();
  /** Topics whose changes are not all in the target yet, and since when. */
  private readonly behind = new Map<string, number>();
  /** The topics in `behind` that cannot go on, and when each was last tried. */
  private readonly stuck = new Map<string, number>();
  private readonly logged = new Set<string>();
  private lookedAt = Date.now();
  /** When the groups are to be set next. */
  private groupsDueAt = Infinity;
  private groups = NO_GROUPS;
  /** Each topic's part of the ledger, from its latest pass. */
  private readonly ledgers = new Map<
    string,
    Pick<Ledger, 'accounts' | 'findings'> & { status: string }
  >();
  /** The records written since the last status line. Undefined if there is nothing new to log. */
  private written: number | undefined;
  private readonly waiting = new Set<string>();

  constructor(options: StandbyOptions) {
    this.options = options;
  }

  /** Ends only by throwing: when the standby is stopped, or when its first pass is refused. */
  async run(): Promise<never> {
    const stopObserving = observeStandby(() => ({
      behindSince: this.behind
        .values()
        .reduce((oldest, time) => Math.min(oldest, time), this.lookedAt),
      stuckTopics: this.stuck.size,
    }));
    try {
      for await (const changes of this.options.steps.watch()) {
        this.lookedAt = Date.now();
        for (const topic of changes.topics)
          if (!this.behind.has(topic)) this.behind.set(topic, this.lookedAt);
        const due = [...this.behind.keys()].filter(
          (topic) =>
            changes.topics.includes(topic) ||
            Date.now() - (this.stuck.get(topic) ?? 0) > RETRY_STUCK_MS,
        );
        if (!this.plan) await this.pass([], false);
        else if (due.length > 0) await this.laterPass(due);
        if (changes.groups || Date.now() >= this.groupsDueAt) await this.setGroups();
        this.logStatus();
      }
    } finally {
      stopObserving();
    }
    throw new TopickeepError('failed', 'The watch on the archive has ended');
  }

  /** After a refusal, tries each topic alone, so that one topic does not hold up the rest. */
  private async laterPass(topics: string[]): Promise<void> {
    try {
      await this.pass(topics, true);
    } catch (error) {
      if (!isErrorKind(error, 'refused', 'denied', 'damaged', 'not-found', 'unavailable'))
        throw error;
      if (error.kind === 'unavailable')
        return this.options.log.warn('A pass will be repeated', { cause: describeError(error) });
      if (topics.length > 1) {
        for (const topic of topics) await this.laterPass([topic]);
        return;
      }
      this.stuck.set(topics[0] as string, Date.now());
      // The cause may be a new generation, whose offsets a snapshot has already brought here.
      this.groupsDueAt = 0;
      this.logOnce([
        { kind: 'refused', severity: 'failure', message: error.message, nextStep: error.nextStep },
      ]);
    }
  }

  private async pass(onlyTopics: string[], laterPass: boolean): Promise<void> {
    const first = await this.restore({ onlyTopics, laterPass });
    const { plan, progress } = first;
    const due = laterPass ? onlyTopics : [...this.behind.keys()];
    const others = (topic: string): boolean => !progress.refusing.has(topic);
    this.logOnce(plan.findings.filter(({ kind }) => !laterPass || kind !== 'expiry'));
    await this.provePass(first, due.filter(others), others);
    if (progress.refusing.size === 0) return;
    // The planner eases compaction after a refused record, and puts it back in the pass after that.
    const again = { onlyTopics: [...progress.refusing], laterPass: true };
    const eased = await this.restore(again);
    const last = eased.progress.refusing.size > 0 ? eased : await this.restore(again);
    await this.provePass(last, again.onlyTopics, () => true);
  }

  private async restore(pass: Pass): Promise<PassResult> {
    const { steps, control } = this.options;
    const plan = await steps.plan(false, pass);
    const hasGrown = plan.topics.some(
      ({ summary, partitions }) =>
        partitions.length > (this.topics.get(summary?.topic ?? '')?.partitions.length ?? 0),
    );
    for (const topic of plan.topics) this.topics.set(topic.summary?.topic ?? '', topic);
    this.plan = { ...plan, topics: [...this.topics.values()], findings: [] };
    await steps.restoreRecords(plan);
    const progress = progressOf(plan, control);
    if (progress.records > 0 || hasGrown || !pass.laterPass) {
      this.written = (this.written ?? 0) + progress.records;
      this.groupsDueAt = 0;
    }
    return { plan, progress };
  }

  /** Proves the pass's `wanted` topics, and decides which topics in `due` are still behind. */
  private async provePass(
    { plan, progress }: PassResult,
    due: string[],
    wanted: (topic: string) => boolean,
  ): Promise<void> {
    const topics = plan.topics.filter(({ summary }) => wanted(summary?.topic ?? ''));
    const accounts = Map.groupBy(
      await this.options.steps.prove({ ...plan, topics }),
      ({ topic }) => topic,
    );
    const aboutKeys = plan.findings.filter(({ kind }) => kind.startsWith('keys-'));
    const reported = Map.groupBy([...progress.findings, ...aboutKeys], ({ topic }) => topic);
    const failed = new Set<string>();
    for (const planned of topics) {
      const topic = planned.summary?.topic ?? '';
      const own = { accounts: accounts.get(topic) ?? [], findings: reported.get(topic) ?? [] };
      const { status, findings } = settlePlan({ topics: [planned] }, own.accounts, own.findings);
      if (status === 'failed' || findings.some(({ kind }) => kind === 'unproven'))
        failed.add(topic);
      // An acknowledgement can change the status without any record being written.
      if (status !== (this.ledgers.get(topic)?.status ?? status)) this.written ??= 0;
      this.ledgers.set(topic, { ...own, status });
      this.logOnce(findings);
    }
    for (const topic of new Set([...due, ...failed])) {
      const isWaiting = progress.waiting.has(topic) || plan.deferredTopics.includes(topic);
      this.waiting[isWaiting ? 'add' : 'delete'](topic);
      if (failed.has(topic)) this.stuck.set(topic, Date.now());
      else this.stuck.delete(topic);
      if (!failed.has(topic) && !isWaiting) this.behind.delete(topic);
    }
  }

  private async setGroups(): Promise<void> {
    const { plan } = this;
    this.groupsDueAt = Infinity;
    if (!plan || plan.spec?.noGroups) return;
    this.groups = await this.options.steps.restoreGroups(plan, false);
    const { findings } = this.groups;
    // Offsets are saved more often than records, so groups are usually ahead of a standby.
    this.logOnce(
      findings.filter(({ kind }) => kind !== 'offset-beyond-end' && kind !== 'no-snapshot'),
    );
    if (findings.some(isShortfall)) this.groupsDueAt = Date.now() + RETRY_STUCK_MS;
  }

  private logStatus(): void {
    const { plan, groups, written } = this;
    if (!plan || written === undefined) return;
    this.written = undefined;
    const ledgers = [...this.ledgers.values()];
    const accounts = ledgers.flatMap((ledger) => ledger.accounts);
    const findings = [...ledgers, groups].flatMap((each) => each.findings);
    const { status, summary } = settlePlan(plan, accounts, findings, groups);
    const { log } = this.options;
    const fields = {
      topics: plan.topics.length,
      records: written,
      waitingForSegments: this.waiting.size,
    };
    if (this.stuck.size > 0)
      log.error('The standby is behind', { ...fields, stuck: sampleNames([...this.stuck.keys()]) });
    else if (this.waiting.size > 0)
      log.info('The standby has caught up as far as a segment that has not arrived', fields);
    else if (status !== 'complete')
      log.warn('The standby has caught up except for what it has named', fields);
    else log.info('The standby has caught up', fields);
    log.debug(summary.join('. '));
  }

  /** Logs each finding only once, although every pass finds it again. */
  private logOnce(findings: Finding[]): void {
    for (const { severity, kind, topic, partition, startOffset, message, nextStep } of findings) {
      const identity =
        startOffset === undefined ? message : `${topic}/${partition}/${startOffset}/${severity}`;
      if (this.logged.has(identity)) continue;
      this.logged.add(identity);
      const level = severity === 'note' ? 'info' : severity === 'warning' ? 'warn' : 'error';
      this.options.log[level](message, { kind, nextStep });
    }
  }
}
