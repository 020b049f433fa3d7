/** Compares what the source acknowledged with what a target holds. It uses none of our code. */
import type { ConsumedRecord, GroupOffset } from '../client/types.ts';

export interface SentRecord {
  topic: string;
  partition: number;
  /** No two records have the same. */
  key: string;
  value: string | null;
  headers: [name: string, value: string | null][];
  timestamp: number;
  /** `unknown` if the producer got no answer: such a record may be there once, or not at all. */
  outcome: 'acknowledged' | 'aborted' | 'unknown';
  offset?: number;
}

export interface Ledger {
  records: Map<string, SentRecord>;
  /** Each group's last commit on the source. */
  groups: Map<string, GroupOffset[]>;
}

export interface Copy {
  /** By source topic, in partition and offset order. */
  topics: Map<string, ConsumedRecord[]>;
  groups: Map<string, GroupOffset[]>;
}

export interface Counts {
  lost: number;
  doubled: number;
  reordered: number;
  altered: number;
  /** Aborted, or never sent. */
  uncommitted: number;
  wrongOffsets: number;
}

export function check(ledger: Ledger, copy: Copy): Counts {
  const counts = { lost: 0, doubled: 0, reordered: 0, altered: 0, uncommitted: 0 };
  const seen = new Set<string>();
  for (const [topic, records] of copy.topics) {
    const lastOffsets = new Map<number, number>();
    for (const record of records) {
      const sent = ledger.records.get(String(record.key));
      if (!sent || sent.outcome === 'aborted') counts.uncommitted++;
      else if (seen.has(sent.key)) counts.doubled++;
      else {
        const offset = sent.offset ?? sourceOffsetOf(record);
        if (offset <= (lastOffsets.get(record.partition) ?? -1)) counts.reordered++;
        if (topic !== sent.topic || !isExact(record, sent, offset)) counts.altered++;
        lastOffsets.set(record.partition, offset);
        seen.add(sent.key);
      }
    }
  }
  for (const { key, outcome } of ledger.records.values()) {
    if (outcome === 'acknowledged' && !seen.has(key)) counts.lost++;
  }
  return { ...counts, wrongOffsets: countWrongOffsets(ledger, copy) };
}

function isExact(record: ConsumedRecord, sent: SentRecord, offset: number): boolean {
  const text = (bytes: Buffer | null): string | null => bytes && bytes.toString('latin1');
  const headers = record.headers.map((header) => header.map(text));
  const wanted = [...sent.headers, ['restore.source-offset', `${offset}`]];
  return (
    record.partition === sent.partition &&
    record.timestamp === BigInt(sent.timestamp) &&
    text(record.value) === sent.value &&
    JSON.stringify(headers) === JSON.stringify(wanted)
  );
}

function sourceOffsetOf({ headers }: ConsumedRecord): number {
  return Number(headers.at(-1)?.[1]);
}

/** A group must stand at the first record that it had not read, or else at the log's end. */
function countWrongOffsets(ledger: Ledger, copy: Copy): number {
  let wrong = 0;
  for (const [group, commits] of ledger.groups) {
    for (const { topic, partition, offset } of commits) {
      const log = (copy.topics.get(topic) ?? []).filter((one) => one.partition === partition);
      const next = log.find((record) => sourceOffsetOf(record) >= offset);
      const wanted = next?.offset ?? (log.at(-1)?.offset ?? -1) + 1;
      const found = copy.groups
        .get(group)
        ?.find((one) => one.topic === topic && one.partition === partition);
      if (found?.offset !== wanted) wrong++;
    }
  }
  return wrong;
}
