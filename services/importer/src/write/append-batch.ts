/** Appends a batch exactly once, and only if no other importer has written since the known tail. */
import { BATCH_HEADER_BYTES, describeTopics, logRange } from '@topickeep/kafka';
import { produceBatch, readRecords, type BatchBody } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import type { Tail } from '../position/import-log.ts';
import { batchesIn, readTail, TailMoved, type Partition } from '../position/tail.ts';
import { explainWriteError, overtaken } from './write-errors.ts';

/**
 * The sequence fences a stale importer only while the broker remembers the producer, and never in a
 * recreated topic. So a write needs fresh knowledge of the partition: that is read again after
 * RECHECK_AFTER_MS, and a write that has been held up for WITHHOLD_AFTER_MS is not sent.
 */
const RECHECK_AFTER_MS = 1000;
const WITHHOLD_AFTER_MS = 5000;

interface Append {
  where: Partition;
  tail: Tail;
  /** When `tail` was last known to be true. */
  confirmedAt: number;
  body: BatchBody;
  sealed: Buffer;
  /** The position of the batch's last record. */
  position: string;
}

interface Appended {
  offset: number;
  sentAt: number;
}

export async function appendBatch(append: Append): Promise<Appended> {
  const { where, sealed } = append;
  let attempts = 0;
  // A moved tail is returned, so that it is not retried: the batch is then out of date.
  const attempt = (): Promise<Appended | TailMoved> =>
    tryToAppend(append, attempts++ > 0).catch((error: unknown) => {
      const cause = explainWriteError(error, where, sealed);
      if (cause instanceof TailMoved) return cause;
      throw cause;
    });
  const outcome = await where.kafka.retry(attempt, { signal: where.signal });
  if (outcome instanceof TailMoved) throw outcome;
  return outcome;
}

async function tryToAppend(append: Append, isRepeat: boolean): Promise<Appended> {
  const { where, tail, sealed } = append;
  const { kafka, topic, partition } = where;
  let { confirmedAt } = append;
  if (isRepeat || Date.now() - confirmedAt > RECHECK_AFTER_MS) {
    confirmedAt = Date.now();
    const offset = await lookAgain(append);
    if (offset !== undefined) return { offset, sentAt: confirmedAt };
  }
  const beforeWrite = (): void => {
    where.signal.throwIfAborted();
    if (Date.now() - confirmedAt <= WITHHOLD_AFTER_MS) return;
    throw new TopickeepError('unavailable', `A write to ${topic}/${partition} was held up`);
  };
  const sentAt = Date.now();
  const produced = await produceBatch(kafka, { topic, partition }, sealed, { beforeWrite });
  const offset = produced.baseOffset;
  if (offset < tail.end) throw new TailMoved(where, 'has become shorter');
  // The broker answers a rival's batch of the same sequences as it does a repeat of this batch.
  if (
    !produced.appendedAsSent &&
    (await findOwn(append, offset, offset + append.body.count)) === undefined
  )
    throw overtaken(where);
  return { offset, sentAt };
}

/** Throws if the partition has changed. Gives the batch's offset if an earlier attempt wrote it. */
async function lookAgain(append: Append): Promise<number | undefined> {
  const { where, tail } = append;
  const { kafka, topic, partition, signal } = where;
  const once = { signal, patienceMs: 0 };
  const now = (await describeTopics(kafka, [topic], once)).get(topic);
  if (now?.id !== where.topicId) throw new TailMoved(where, 'was deleted');
  const log = await logRange(kafka, { topic, partition }, once);
  if (log.end < tail.end) throw new TailMoved(where, 'has become shorter');
  if (log.start > tail.end) throw new TailMoved(where, 'has lost records that were not yet seen');
  const found = await readTail(where, log, tail);
  if (!found.isNewer) return undefined;
  const isOwn = found.tail.position === append.position;
  const offset = isOwn ? await findOwn(append, tail.end, log.end) : undefined;
  if (offset === undefined) throw overtaken(where);
  return offset;
}

/** Finds the offset of the very batch that this importer built. */
async function findOwn(
  { where, body }: Append,
  start: number,
  end: number,
): Promise<number | undefined> {
  for await (const batch of batchesIn(where, { start, end })) {
    if (batch.producerId !== where.claim.producerId) continue;
    const isSameTime = batch.logAppendTime || batch.baseTimestamp === body.baseTimestamp;
    const records = await readRecords(batch);
    const isSame = isSameTime && records.equals(body.bytes.subarray(BATCH_HEADER_BYTES));
    return isSame ? batch.baseOffset : undefined;
  }
  return undefined;
}
