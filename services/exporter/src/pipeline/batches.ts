/** Decodes a range of records, and gathers them into batches within a sink's limits. */
import type { KafkaRecord } from '@topickeep/kafka';
import { isErrorKind } from '@topickeep/runtime';
import type { BadRecord } from '../dead-letters/dead-letters.ts';
import { sizeOf, toRow, type RowOptions } from '../decode/rows.ts';
import type { Range } from '../positions/position.ts';
import type { Destination } from '../sinks/sink.ts';
import type { SourcePartition } from '../source/source.ts';

/** What a range of offsets held. The ranges of one batch after another leave no gap. */
export interface Gathered<Item = unknown> extends Range {
  items: Item[];
  /** The record of each item. */
  records: KafkaRecord[];
  bad: BadRecord[];
  bytes: number;
}

export interface Gathering<Item> {
  where: SourcePartition;
  decoding: RowOptions;
  destination: Pick<Destination<Item>, 'learn' | 'prepare' | 'sizeOf'>;
  maxRecords: number;
  maxBytes: number;
  newBatch?(): (item: Item) => boolean;
  /** The last batch then ends at the first bad record, which is its only one. */
  stopAtBad: boolean;
}

export async function* gather<Item>(
  runs: AsyncIterable<Iterable<KafkaRecord>>,
  range: Range,
  gathering: Gathering<Item>,
): AsyncGenerator<Gathered<Item>> {
  const { where, decoding, destination, maxRecords, maxBytes, newBatch, stopAtBad } = gathering;
  let batch = emptyFrom<Item>(range.start);
  let admits = newBatch?.();
  for await (const records of runs)
    for (const record of records) {
      let item: Item | undefined;
      let cause: string | undefined;
      try {
        const decoded = toRow(decoding, where, record);
        const row = decoded instanceof Promise ? await decoded : decoded;
        const learning = destination.learn?.(row, where);
        if (learning) await learning;
        item = destination.prepare(row, where);
      } catch (error) {
        if (!isErrorKind(error, 'damaged')) throw error;
        cause = error.message;
      }
      const isGood = cause === undefined;
      const size = isGood ? destination.sizeOf(item as Item) : sizeOf(record);
      const isFull =
        batch.items.length >= maxRecords || (batch.bytes > 0 && batch.bytes + size > maxBytes);
      if (isFull || (isGood && admits?.(item as Item) === false)) {
        yield { ...batch, end: record.offset };
        batch = emptyFrom(record.offset);
        admits = newBatch?.();
        if (isGood) admits?.(item as Item);
      }
      batch.bytes += size;
      if (cause === undefined) {
        batch.items.push(item as Item);
        batch.records.push(record);
      } else {
        batch.bad.push({ record, cause });
        if (stopAtBad) return yield { ...batch, end: record.offset };
      }
    }
  yield { ...batch, end: range.end };
}

function emptyFrom<Item>(start: number): Gathered<Item> {
  return { start, end: start, items: [], records: [], bad: [], bytes: 0 };
}
