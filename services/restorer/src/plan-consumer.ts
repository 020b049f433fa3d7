import {
  fetchGroupOffsets,
  GroupMember,
  isKafkaError,
  listOffsets,
  logRange,
  offsetOf,
  readRecordPage,
  type Kafka,
  type KafkaRecord,
  type TopicPartition,
} from '@topickeep/kafka';
import { describeError, isErrorKind, pause, type Logger } from '@topickeep/runtime';
import { ensurePlanTopic } from '@topickeep/target';

const POLL_MS = 250;
const PLAN_TOPIC_CHECK_MS = 5000;
const PAGE_BYTES = 256 * 1024;

/** What a reader of one plan partition gets from the consumer. */
export interface Lane {
  lane: string;
  mayWrite(): boolean;
  signal: AbortSignal;
}

export interface PlanReader {
  /** Returns when the record is done with. It is shown the next few, to read ahead. */
  take(record: KafkaRecord, upcoming: KafkaRecord[]): Promise<void>;
  close(): Promise<void>;
}

export interface PlanConsumerOptions {
  kafka: Kafka;
  log: Logger;
  planTopic: string;
  groupId: string;
  lanes: string[];
  /** Called for each stretch of work in one plan partition. */
  createReader(lane: Lane): PlanReader;
  onRebalance?(): void;
}

/** Shares a plan topic's partitions with the other restorers, and reads each of ours in order. */
export class PlanConsumer {
  private readonly options: PlanConsumerOptions;
  private readonly member: GroupMember;
  private readonly stop = new AbortController();
  private assignment = { stop: new AbortController(), done: Promise.resolve() };
  private partitions: TopicPartition[] = [];

  constructor(options: PlanConsumerOptions) {
    this.options = options;
    this.member = new GroupMember(options.kafka, {
      groupId: options.groupId,
      protocol: 'topickeep-restorer',
      // No write of ours may be in flight when the partition's next owner reads the tail.
      beforeRebalance: () => this.release(),
      onAssignment: (partitions) => this.assign(partitions),
    });
  }

  /** Why it is not in its group now, if it is not. */
  get problem(): string | undefined {
    return this.member.problem;
  }

  /** Runs until the signal aborts. Throws what a reader throws, unless that may pass. */
  async run(signal: AbortSignal): Promise<void> {
    const running = AbortSignal.any([signal, this.stop.signal]);
    const membership = new AbortController();
    const member = this.member.run(membership.signal);
    await this.watchPlanTopic(running).catch((error) => running.aborted || this.stop.abort(error));
    await this.release();
    membership.abort();
    await member;
    this.stop.signal.throwIfAborted();
  }

  private async watchPlanTopic(signal: AbortSignal): Promise<void> {
    const { kafka, planTopic } = this.options;
    for (let id: string | undefined; !signal.aborted; await pause(PLAN_TOPIC_CHECK_MS, signal)) {
      const topic = await ensurePlanTopic(kafka, planTopic, signal);
      this.member.subscribe(new Map([[planTopic, topic.partitions.length]]));
      // Positions in a topic that was recreated mean nothing.
      if (id !== undefined && id !== topic.id) this.assign(this.partitions);
      id = topic.id;
    }
  }

  private release(): Promise<void> {
    this.assignment.stop.abort();
    return this.assignment.done;
  }

  private assign(partitions: TopicPartition[]): void {
    const stop = new AbortController();
    const released = this.release();
    this.partitions = partitions;
    const work = async (): Promise<void> => {
      await released;
      this.options.onRebalance?.();
      if (partitions.length > 0) await this.consume(partitions, stop);
    };
    this.assignment = { stop, done: work() };
  }

  /** Gives each plan partition that has records waiting a lane, as lanes come free. */
  private async consume(partitions: TopicPartition[], stop: AbortController): Promise<void> {
    const { kafka, groupId, planTopic } = this.options;
    const { signal } = stop;
    const free = [...this.options.lanes];
    const active = new Map<number, Promise<void>>();
    const fail = (error: unknown): void => {
      if (!signal.aborted) this.stop.abort(error);
      stop.abort();
    };
    try {
      const committed = (await fetchGroupOffsets(kafka, groupId, { signal })).filter(
        ({ topic }) => topic === planTopic,
      );
      const positions = new Map(committed.map(({ partition, offset }) => [partition, offset]));
      while (!signal.aborted) {
        const ends = await listOffsets(kafka, partitions, 'stable-end', { signal });
        for (const where of partitions) {
          const waiting = offsetOf(ends, where) !== (positions.get(where.partition) ?? 0);
          const lane = waiting && !active.has(where.partition) ? free.pop() : undefined;
          if (lane === undefined) continue;
          const drained = this.drain(where, positions, {
            lane,
            signal,
            mayWrite: () => this.member.confirmed,
          });
          active.set(
            where.partition,
            drained.catch(fail).finally(() => (active.delete(where.partition), free.push(lane))),
          );
        }
        await pause(POLL_MS, signal);
      }
    } catch (error) {
      fail(error);
    }
    await Promise.all(active.values());
  }

  private async drain(
    where: TopicPartition,
    positions: Map<number, number>,
    lane: Lane,
  ): Promise<void> {
    const { kafka, log } = this.options;
    const { signal } = lane;
    const reader = this.options.createReader(lane);
    const advance = (offset: number): void => {
      positions.set(where.partition, offset);
      // A commit that is lost costs the next owner only a look at segments that are done.
      this.member.commit([{ ...where, offset }]).catch((error) => log.debug(describeError(error)));
    };
    try {
      for (;;) {
        const offset = positions.get(where.partition) ?? 0;
        const page = await readRecordPage(kafka, where, offset, { signal, maxBytes: PAGE_BYTES });
        if (page.nextOffset === offset) return;
        for (const [index, record] of page.records.entries()) {
          signal.throwIfAborted();
          await reader.take(record, page.records.slice(index + 1, index + 3));
          advance(record.offset + 1);
        }
        if (positions.get(where.partition) !== page.nextOffset) advance(page.nextOffset);
      }
    } catch (error) {
      if (isKafkaError(error, 'OFFSET_OUT_OF_RANGE'))
        return advance((await logRange(kafka, where, { signal })).start);
      if (signal.aborted || !isErrorKind(error, 'unavailable')) throw error;
      log.warn('Going back to a plan record', { cause: describeError(error) });
    } finally {
      await reader.close();
    }
  }
}
