/** Keeps a cluster in step with an archive: a restore of each topic that changes, again and again. */
import type { Finding, PlannedTopic, RestorePlan } from '@topickeep/contracts';
import { describeError, isErrorKind, meter, TopickeepError, type Logger } from '@topickeep/runtime';
import type { ControlLog } from '@topickeep/target';
import { progressOf } from './progress.ts';
import type { RestoreSteps } from './restore-flow.ts';

/** A topic that is refused or has a stopped partition needs a person, so there is no hurry. */
const RETRY_STUCK_MS = 60_000;

export interface StandbyOptions {
  steps: RestoreSteps;
  control: ControlLog;
  log: Logger;
}

export class Standby {
  /** The latest plan of every topic so far, for the groups and for putting settings back. */
  plan: RestorePlan | undefined;
  private readonly options: StandbyOptions;
  private readonly topics = new Map<string, PlannedTopic>();
  /** Topics whose changes are not all in the target yet, and since when. */
  private readonly behind = new Map<string, number>();
  /** Those of them that cannot go on, and when they were last tried. */
  private readonly stuck = new Map<string, number>();
  private readonly told = new Set<string>();
  private lookedAt = Date.now();
  private groupsDue = false;

  constructor(options: StandbyOptions) {
    this.options = options;
  }

  /** Ends only by throwing: when it is stopped, or when its first pass is refused. */
  async run(): Promise<never> {
    const stopObserving = this.observe();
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
        this.groupsDue ||= changes.groups;
        if (this.groupsDue) await this.setGroups();
      }
    } finally {
      stopObserving();
    }
    throw new TopickeepError('failed', 'The watch on the archive has ended');
  }

  /** One topic's refusal must not hold up the others. */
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
      this.tell([
        { kind: 'refused', severity: 'failure', message: error.message, nextStep: error.nextStep },
      ]);
    }
  }

  private async pass(onlyTopics: string[], laterPass: boolean): Promise<void> {
    const { steps, control, log } = this.options;
    const plan = await steps.plan(false, { onlyTopics, laterPass });
    for (const topic of plan.topics) this.topics.set(topic.summary?.topic ?? '', topic);
    this.plan = { ...plan, topics: [...this.topics.values()], findings: [] };
    await steps.restoreRecords(plan);
    const { records, waiting, findings } = progressOf(plan, control);
    const failed = new Set(
      findings.filter(({ severity }) => severity === 'failure').map(({ topic }) => topic),
    );
    for (const topic of laterPass ? onlyTopics : [...this.behind.keys()]) {
      if (failed.has(topic)) this.stuck.set(topic, Date.now());
      else this.stuck.delete(topic);
      if (!failed.has(topic) && !waiting.has(topic) && !plan.deferredTopics.includes(topic))
        this.behind.delete(topic);
    }
    this.tell([
      ...plan.findings.filter(({ kind }) => !laterPass || kind !== 'expiry'),
      ...findings,
    ]);
    if (records > 0 || !laterPass)
      log.info('The standby has caught up', {
        topics: plan.topics.length,
        records,
        waitingForSegments: waiting.size,
      });
    this.groupsDue ||= records > 0 || !laterPass;
  }

  private async setGroups(): Promise<void> {
    const { plan } = this;
    if (!plan || plan.spec?.noGroups) return;
    const { findings } = await this.options.steps.restoreGroups(plan, false);
    // Offsets are saved more often than records are, so groups run ahead of a standby as a rule.
    this.tell(
      findings.filter(({ kind }) => kind !== 'offset-beyond-end' && kind !== 'no-snapshot'),
    );
    this.groupsDue = false;
  }

  /** Each pass finds the same things again, and they are logged once. */
  private tell(findings: Finding[]): void {
    for (const { severity, kind, topic, partition, startOffset, message, nextStep } of findings) {
      const identity = startOffset === undefined ? message : `${topic}/${partition}/${startOffset}`;
      if (this.told.has(identity)) continue;
      this.told.add(identity);
      const level = severity === 'note' ? 'info' : severity === 'warning' ? 'warn' : 'error';
      this.options.log[level](message, { kind, nextStep });
    }
  }

  private observe(): () => void {
    const lag = meter().createObservableGauge('topickeep_standby_lag_seconds', {
      description: 'Time since the standby last held all that it could see in the archive',
    });
    const stuck = meter().createObservableGauge('topickeep_standby_stuck_topics', {
      description: 'Topics that the standby cannot keep in step',
    });
    const callback: Parameters<ReturnType<typeof meter>['addBatchObservableCallback']>[0] = (
      result,
    ) => {
      const since = this.behind
        .values()
        .reduce((oldest, time) => Math.min(oldest, time), this.lookedAt);
      result.observe(lag, (Date.now() - since) / 1000);
      result.observe(stuck, this.stuck.size);
    };
    meter().addBatchObservableCallback(callback, [lag, stuck]);
    return () => meter().removeBatchObservableCallback(callback, [lag, stuck]);
  }
}
