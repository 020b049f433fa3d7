import type { Finding } from '@topickeep/contracts';
import { describeTopics } from '@topickeep/kafka';
import type { Feed } from '../feeds/feed.ts';
import { assertTopicName } from '../feeds/topic-name.ts';
import { readTopicState, rowsIn, type TopicState } from '../position/topic-state.ts';
import { Horizon } from '../read/horizon.ts';
import { isBulk, isByIdAlone, orderingsOf } from '../read/ordering.ts';
import { choosePass, nextPass, sharedTopic, type Pass, type Wish } from '../resume/choose-pass.ts';
import { checkIds, refilled } from '../resume/witness.ts';
import type { Database, Selection } from '../sql/database.ts';
import { openTopic } from '../write/open-topic.ts';
import type { Polled } from './audit.ts';
import type { Connected, Pipeline } from './context.ts';
import { copyPass, type CopyRequest } from './copy-pass.ts';
import { finishedPass, mayRepeat, positionAhead, rowReplaced } from './findings.ts';
import { startedOver, strayRecords } from './findings.ts';

/** One attempt at a poll, with what it has learnt before it reads any row. */
interface Attempt {
  database: Database;
  wish: Wish;
  storageId: string | undefined;
  readAt: number;
  signal: AbortSignal;
}

/** Polls one feed. Each poll takes its position from Kafka, so any importer may do the next. */
export class FeedImport {
  /** The latest listing's, as the table's namesakes may change. */
  feed: Feed;
  /** The rows that this process has written. */
  imported = 0;
  /** Changes whenever an attempt writes, or finds that another importer has written. */
  progress = 0;
  readonly horizon: Horizon;
  /** What polls have met on their way, by message. */
  readonly warnings = new Map<string, Finding>();
  private readonly pipeline: Pipeline;
  /** The pass over the whole table that a poll is working on, through all its attempts. */
  private joinedPass: number | undefined;

  constructor(pipeline: Pipeline, feed: Feed) {
    this.pipeline = pipeline;
    this.feed = feed;
    this.horizon = new Horizon(pipeline.delayMs);
  }

  /** Makes one attempt to import the rows that are due. It throws `TailMoved` if a rival was first. */
  async poll({ database, databaseId }: Connected, signal: AbortSignal): Promise<Polled> {
    const { feed, pipeline } = this;
    const { encoder, mode, keyColumn, ifSourceChanged } = pipeline;
    assertTopicName(feed.topic);
    const description = await database.describe(feed.relation);
    const orderings = orderingsOf(feed, description, mode);
    encoder.check(feed.topic, description.columns);

    const readAt = Date.now();
    const state = await this.readState(signal);
    const wish = { feed, databaseId, orderings, keyColumn, ifSourceChanged };
    const attempt = { database, wish, storageId: description.storageId, readAt, signal };
    const pass = choosePass(wish, state);
    if (isBulk(pass.ordering)) return this.pollWhole(attempt, pass);
    if (state.stamp && pass.stamp.pass > state.stamp.pass) this.startOver();
    return isByIdAlone(pass.ordering) ? this.pollById(attempt, pass) : this.copy(attempt, pass);
  }

  private async readState(signal: AbortSignal): Promise<TopicState> {
    const { feed } = this;
    const { kafka, importLog, newTopics } = this.pipeline;
    const isShared = feed.namesakes.length > 0;
    if (isShared && (await describeTopics(kafka, [feed.topic], { signal })).size === 0)
      throw sharedTopic(feed);
    const topic = await openTopic(kafka, feed.topic, newTopics, signal);
    const state = await readTopicState(kafka, importLog, topic, signal);
    this.progress = rowsIn(state);
    if (state.partitions.some(({ hasStrays }) => hasStrays)) this.warn(strayRecords(feed));
    return state;
  }

  /** Finishes a pass that was cut short, or else makes a new one. */
  private async pollWhole(attempt: Attempt, found: Pass): Promise<Polled> {
    const { joinedPass } = this;
    const { stamp, state } = found;
    const lastFinished = state.isFinished ? stamp.pass : stamp.pass - 1;
    let polled: Polled | undefined;
    if (joinedPass !== undefined && joinedPass <= lastFinished) {
      polled = { ...this.describe(found), floor: undefined, rowsInTopic: rowsIn(state) };
    } else if (!state.isFinished || !found.reached) {
      const before = this.imported;
      polled = await this.copyWhole(attempt, found);
      // A pass that lacked nothing was whole before this poll, which then owes a pass of its own.
      const hasJoined = found.reached && joinedPass === undefined;
      if (hasJoined && this.imported === before) polled = undefined;
      else if (hasJoined) this.warn(finishedPass(this.feed));
    }
    polled ??= await this.copyWhole(attempt, nextPass(attempt.wish, found));
    this.joinedPass = undefined;
    return polled;
  }

  private copyWhole(attempt: Attempt, pass: Pass): Promise<Polled> {
    this.joinedPass = pass.stamp.pass;
    return this.copy(attempt, pass);
  }

  /** Makes sure that the ids are still those of the position, and notes the greatest for the delay. */
  private async pollById(attempt: Attempt, found: Pass): Promise<Polled> {
    const { database, wish, storageId } = attempt;
    const ids = await checkIds({ database, storageId, rows: this.rowsOf(found) }, found);
    if (ids.isRefilled && wish.ifSourceChanged === 'refuse') throw refilled(this.feed);
    const startsOver = ids.isRefilled && wish.ifSourceChanged === 'start-over';
    if (startsOver) this.startOver();

    const ahead = positionAhead(this.feed);
    if (ids.isBelow && !startsOver) this.warn(ahead);
    else this.warnings.delete(ahead.message);
    if (ids.mayBeRefilled && !startsOver) this.warn(rowReplaced(this.feed));
    if (ids.greatestId) this.horizon.sight(ids.greatestId);
    return this.copy(attempt, startsOver ? nextPass(wish, found) : found, ids.witness);
  }

  private async copy(
    attempt: Attempt,
    pass: Pass,
    witness?: CopyRequest['witness'],
  ): Promise<Polled> {
    const copied = await copyPass(this.pipeline, {
      ...attempt,
      pass,
      rows: this.rowsOf(pass),
      horizon: this.horizon,
      witness,
      onDoubt: () => this.warnOfRepeats(),
      onWritten: (rows) => {
        this.imported += rows;
        this.progress += rows;
        this.pipeline.onWritten(this.feed.topic, rows);
      },
    });
    return { ...this.describe(pass), ...copied };
  }

  private describe(pass: Pass): Omit<Polled, 'floor' | 'rowsInTopic'> {
    const { ordering, reached } = pass;
    return { feed: this.feed, rows: this.rowsOf(pass), ordering, mayHaveMissed: !!reached };
  }

  private rowsOf({ ordering }: Pass): Selection {
    return { relation: this.feed.relation, orderBy: ordering.orderBy };
  }

  private startOver(): void {
    this.horizon.forgetIds();
    this.warn(startedOver(this.feed));
  }

  /** The repeats themselves settle the doubt, so after a kill no later run could tell of them. */
  private warnOfRepeats(): void {
    const found = mayRepeat(this.feed);
    if (!this.warnings.has(found.message)) this.pipeline.log.warn(found.message);
    this.warn(found);
  }

  private warn(found: Finding): void {
    this.warnings.set(found.message, found);
  }
}
