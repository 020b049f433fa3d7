/** Finds an import's last records in a partition, which other producers may write to as well. */
import { decodeRecords, isKafkaError, readBatches, sequenceAfter } from '@topickeep/kafka';
import type { Kafka, RecordBatch, TopicPartition } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import type { Claim, Tail } from './import-log.ts';
import { positionTextOf } from './position.ts';

const WIDEST_WINDOW = 65_536;

export interface Partition extends TopicPartition {
  kafka: Kafka;
  topicId: string;
  claim: Claim;
  signal: AbortSignal;
}

export interface Range {
  start: number;
  end: number;
}

export interface FoundTail {
  tail: Tail;
  logStart: number;
  /** Whether an importer has written since the note. */
  isNewer: boolean;
  /** Whether Kafka has deleted records since the note, which may have held a later position. */
  isDoubtful: boolean;
  /** Whether records were passed over that an importer meant for an earlier topic of this name. */
  hasStrays: boolean;
}

/** The partition is not as this importer last saw it. The remedy is to read the position again. */
export class TailMoved extends TopickeepError {
  constructor({ topic, partition }: TopicPartition, what: string) {
    super('unavailable', `${topic}/${partition} ${what}`, {
      nextStep: 'Run the import again: it goes on from the last record.',
    });
  }
}

/** Brings a noted tail up to the log's end. */
export async function readTail(where: Partition, log: Range, noted: Tail): Promise<FoundTail> {
  const { position, producer, isCompacted, hasStrays } = await findLast(where, {
    start: Math.max(log.start, noted.end),
    end: log.end,
  });
  const isCut = log.start > noted.end;
  // The broker may remember a sequence from records that are gone. A new epoch starts again at 0.
  const fallback = isCut ? { epoch: noted.epoch + 1, sequence: 0 } : noted;
  const { epoch, sequence } = producer ?? fallback;
  return {
    tail: { end: log.end, epoch, sequence, position: position ?? noted.position },
    logStart: log.start,
    isNewer: position !== undefined || producer !== undefined,
    isDoubtful: isCompacted || (isCut && position === undefined),
    hasStrays,
  };
}

interface Last {
  position?: string;
  producer?: Pick<Tail, 'epoch' | 'sequence'>;
  /** Whether compaction has removed the last record that an importer wrote. */
  isCompacted: boolean;
  hasStrays: boolean;
}

async function findLast(where: Partition, range: Range): Promise<Last> {
  let last: Last = { isCompacted: false, hasStrays: false };
  for (const window of windowsBackwards(range)) {
    const earlier = await findLastIn(where, window);
    const { producer, isCompacted } = last.producer ? last : earlier;
    last = { ...earlier, producer, isCompacted, hasStrays: last.hasStrays || earlier.hasStrays };
    if (last.position !== undefined) break;
  }
  return last;
}

async function findLastIn(where: Partition, window: Range): Promise<Last> {
  const last: Last = { isCompacted: false, hasStrays: false };
  for await (const batch of batchesIn(where, window)) {
    if (isStray(where, batch)) {
      last.hasStrays = true;
      continue;
    }
    const record = (await decodeRecords(batch)).findLast(positionTextOf);
    if (record) last.position = positionTextOf(record);
    if (batch.producerId !== where.claim.producerId) continue;
    const sequence = sequenceAfter(batch.baseSequence, batch.lastOffset - batch.baseOffset + 1);
    last.producer = { epoch: batch.producerEpoch, sequence };
    last.isCompacted = record?.offset !== batch.lastOffset;
  }
  return last;
}

/** Kafka takes a write by the topic's name, so a batch may land in a topic that was just recreated. */
export function isStray({ claim }: Partition, batch: RecordBatch): boolean {
  return claim.formerProducerIds.includes(batch.producerId);
}

/** Splits a range from its end, in growing steps: what is sought is nearly always the last batch. */
export function* windowsBackwards({ start, end }: Range): Generator<Range> {
  for (let width = 1; end > start; width = Math.min(width * 16, WIDEST_WINDOW)) {
    const low = Math.max(end - width, start);
    yield { start: low, end };
    end = low;
  }
}

/** Yields the data batches whose last offset is in the range, so that no two ranges share a batch. */
export async function* batchesIn(where: Partition, range: Range): AsyncGenerator<RecordBatch> {
  const { kafka, topic, partition, topicId, signal } = where;
  for (let offset = range.start; offset < range.end;) {
    const options = { topicId, signal, belowEnd: true };
    const page = await readBatches(kafka, { topic, partition }, offset, options).catch((error) => {
      const hasMoved = isKafkaError(error, 'OFFSET_OUT_OF_RANGE') || error?.kind === 'not-found';
      throw hasMoved ? new TailMoved(where, 'lost records while they were read') : error;
    });
    yield* page.batches.filter((batch) => !batch.control && batch.lastOffset < range.end);
    if (page.nextOffset === offset) return;
    offset = page.nextOffset;
  }
}
