import { CommitGuard, PartitionOwner } from '@topickeep/consumer';
import type { Finding } from '@topickeep/contracts';
import type { Kafka } from '@topickeep/kafka';
import { errorFinding, finding, isShortfall, statusOf } from '@topickeep/layout';
import { describeError, pause, retry, TopickeepError, type Logger } from '@topickeep/runtime';
import pLimit from 'p-limit';
import { digest } from './digest.ts';
import { createMetrics } from './metrics.ts';
import { addTo, emptyTally, type Account, type Tally } from './pipeline/account.ts';
import type { Pipeline } from './pipeline/context.ts';
import { Destinations } from './pipeline/destinations.ts';
import { unproven } from './pipeline/findings.ts';
import type { PartitionExport } from './pipeline/partition-export.ts';
import { Share, type Owner } from './pipeline/share.ts';
import { Turns } from './pipeline/turns.ts';
import type { Positions } from './positions/position.ts';
import type { Sink } from './sinks/sink.ts';

const POLL_MS = 1000;
/** A rebalance waits this long for batches that are under way, which is within Kafka's limit. */
const HANDOVER_MS = 20_000;

export interface ExporterSettings extends Pick<Pipeline, 'source' | 'decoding' | 'deadLetters'> {
  sink: Sink;
  /** In place of the sink's own limit. */
  maxBatchRecords?: number;
  /** Absent for a sink that keeps its own positions. */
  positions?(owner: Owner): Positions;
  /** Exporters share a group only if they agree on `sharing`. */
  group: { kafka: Kafka; groupId: string; sharing: unknown[] };
  /** How long a request to the sink is retried before its partition counts as failed. */
  patienceMs: number;
  log: Logger;
}

export interface ExportResult extends Tally {
  status: string;
  partitions: Account[];
  findings: Finding[];
}

export class Exporter {
  private readonly settings: ExporterSettings;
  private readonly pipeline: Pipeline;
  private readonly share: Share;
  private readonly turns: Turns;
  private readonly owner: Owner = new PartitionOwner(
    () => new Map(),
    () => {},
  );
  private readonly gaps = new Map<string, Finding>();
  private readonly totals = emptyTally();
  private readonly oneRoundAtATime = pLimit(1);
  private commitGuard: CommitGuard | undefined;
  private notStarted: Finding[] = [];

  constructor(settings: ExporterSettings) {
    const { source, decoding, deadLetters, sink, patienceMs, log } = settings;
    const metrics = createMetrics(() => this.share.lag());
    const retrying = { patienceMs, onRetry: metrics.countRetry };
    const maxRecords = settings.maxBatchRecords ?? sink.limits.maxRecords;
    this.settings = settings;
    this.turns = new Turns(sink.limits, log);
    this.pipeline = {
      ...{ source, decoding, deadLetters, retrying, limits: { ...sink.limits, maxRecords } },
      destinations: new Destinations(sink, retrying),
      positions: settings.positions?.(this.owner),
      onDelivered: (topic, tally) => {
        addTo(this.totals, tally);
        metrics.countBatch(topic, tally);
      },
      onFinding: (found) => {
        const level = isShortfall(found) ? 'error' : found.severity === 'note' ? 'info' : 'warn';
        if (this.owner.member && !this.gaps.has(found.message))
          log[level](found.message, { nextStep: found.nextStep });
        this.gaps.set(found.message, found);
      },
    };
    this.share = new Share(this.pipeline, this.owner);
  }

  /** What is stopping some of the work now. */
  get problems(): Finding[] {
    const failures = this.share.owned().flatMap((own) => this.turns.failureOf(own) ?? []);
    const { shutOut, problem: message } = this.owner.member ?? {};
    const idle = shutOut && message ? [finding('failure', 'partition-failed', { message })] : [];
    return [...this.notStarted, ...idle, ...this.share.unreadable, ...failures];
  }

  /** Exports every partition up to the end that the partition has at the start. */
  async runOnce(
    signal: AbortSignal,
    onProgress?: (done: number, total: number) => void,
  ): Promise<ExportResult> {
    await this.prepare(this.settings.patienceMs, signal);
    if (this.share.all.length + this.share.unreadable.length === 0) {
      throw new TopickeepError('refused', 'No topic is selected', {
        nextStep:
          'Check --brokers and --topics-regex. An export never reads its own dead-letter topic.',
      });
    }
    // A sink that refuses a topic does so before any record is written.
    for (const where of this.share.all) await this.pipeline.destinations.of(where, signal);
    this.owner.take(this.share.all);
    const total = this.share.all.reduce((sum, { start, end }) => sum + end - start, 0);
    const left = (): number => [...this.share.lag().values()].reduce((sum, lag) => sum + lag, 0);
    while (await this.turns.giveEach(this.share.owned(), { flush: true, isService: false, signal }))
      onProgress?.(total - left(), total);
    return this.result();
  }

  /** Exports this process's share of a group's partitions until the signal aborts. */
  async run(signal: AbortSignal): Promise<void> {
    const { group, log, positions } = this.settings;
    const { kafka, groupId } = group;
    if (!positions) this.commitGuard = new CommitGuard(group, log);
    const protocol = `topickeep-export-${digest(group.sharing)}`;
    const handOver = positions && (() => this.handOver());
    const member = this.owner.join(kafka, groupId, protocol, log, handOver);
    try {
      if (positions) await this.oneRoundAtATime(() => this.prepare(Infinity, signal));
    } catch (error) {
      if (signal.aborted) return;
      throw error;
    }
    const membership = member.run(signal);
    while (!signal.aborted) {
      const busy = await this.round(false, signal).catch((error: unknown) => {
        if (!signal.aborted)
          log.warn('Cannot export now; retrying', { cause: describeError(error) });
      });
      if (!busy) await pause(POLL_MS, signal);
    }
    await membership;
  }

  /** Returns when all that the owned partitions hold now is published. */
  async flush(signal: AbortSignal): Promise<void> {
    if (this.notStarted.length === 0) await this.round(true, signal);
    const [problem] = this.problems;
    if (problem)
      throw new TopickeepError('failed', problem.message, { nextStep: problem.nextStep });
  }

  private async prepare(patienceMs: number, signal: AbortSignal): Promise<void> {
    const { sink, log } = this.settings;
    const onRetry = (error: unknown, attempt: number): void => {
      if (attempt === 3) log.warn('Waiting for the sink', { cause: describeError(error) });
      this.notStarted = [errorFinding('failure', 'partition-failed', error)];
    };
    await retry(() => sink.check(signal), { patienceMs, signal, onRetry });
    this.notStarted = [];
    await this.share.look(signal);
    await this.pipeline.positions?.check?.(this.share.all, signal);
  }

  private result(): ExportResult {
    const exports = this.share.owned();
    const unfinished = exports.filter((own) => own.account.left > 0 && !this.turns.failureOf(own));
    const findings = [
      ...this.gaps.values(),
      // A failed partition counts as damage, because the other partitions make a partial result.
      ...this.problems.map((one) => (isShortfall(one) ? { ...one, severity: 'damage' } : one)),
      ...unfinished.map(({ where, next }) => unproven(where, next)),
    ];
    const partitions = exports.map(({ account }) => account);
    return { status: statusOf(findings), ...this.totals, partitions, findings };
  }

  /** Lets the batches that are under way end, so that the next owner's writes come after them. */
  private async handOver(): Promise<void> {
    this.share.endAssignment();
    const done = new AbortController();
    await Promise.race([this.turns.settled(), pause(HANDOVER_MS, done.signal)]);
    done.abort();
  }

  private round(flush: boolean, signal: AbortSignal): Promise<boolean> {
    return this.oneRoundAtATime(async () => {
      await this.share.look(signal);
      if (this.share.unreadable.length === 0) this.owner.subscribe(this.share.all);
      const ours = this.share.owned();
      const turn = (): Promise<boolean> =>
        this.turns.giveEach(ours, { flush, isService: true, signal });
      const busy = await turn();
      while (flush && busy && (await turn()));
      const behind = flush && ours.find((own) => own.account.left > 0);
      if (behind && this.problems.length === 0)
        throw new TopickeepError('unavailable', 'The exporters are sharing out their partitions');
      if (!busy) return false;
      await this.showLag(ours, signal).catch((error) =>
        this.settings.log.debug(describeError(error)),
      );
      return true;
    });
  }

  /** A lake's checkpoints are in the lake, so its group's offsets only feed lag monitoring. */
  private async showLag(ours: PartitionExport[], signal: AbortSignal): Promise<void> {
    const { member, assignments } = this.owner;
    if (await this.commitGuard?.allows(assignments, { signal, patienceMs: 0 }))
      await member?.commit(ours.map(({ where, next }) => ({ ...where, offset: next })));
  }
}
