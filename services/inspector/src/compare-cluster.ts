/** Compares the archive's records with a cluster's: the source, or a restored copy. */
import type { ArchivedRecord, OffsetRange } from '@topickeep/avro-codec';
import type { Claim, Finding } from '@topickeep/contracts';
import { logRange, readLog, type Kafka, type KafkaRecord } from '@topickeep/kafka';
import {
  describeRange,
  errorFinding,
  finding,
  readChainRecords,
  type TopicContents,
} from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import {
  filterOf,
  readTail,
  sourceOffsetOf,
  type ControlLog,
  type TargetRef,
} from '@topickeep/target';
import { isSameRecord } from './compare-records.ts';
import type { PartitionSurvey } from './survey.ts';

/** Beyond this many ranges of one kind in a partition, the last one grows to hold the rest. */
const MAX_RANGES = 20;

const KINDS = {
  differs: [
    'differ from the archive in key, value, timestamp or headers',
    'Check that this is the right cluster and generation; restore into a new topic.',
  ],
  'not-in-cluster': [
    'are in the archive but not in the cluster',
    'Run the restore again, or check that this is the right cluster.',
  ],
  'not-in-archive': [
    'are in the cluster but not in the archive',
    'While Kafka has them, a backup to a new prefix saves them.',
  ],
  doubled: [
    'come a second time or out of order in the cluster',
    'Delete the topic and restore it again.',
  ],
} as const;

export interface CompareContext {
  kafka: Kafka;
  store: ObjectStore;
  control: ControlLog;
  signal?: AbortSignal;
}

export interface Comparison extends TargetRef {
  contents: TopicContents;
  /** Whether the cluster's topic is a restore of the archive, rather than its source. */
  restored: boolean;
  claim: Claim | undefined;
  /** Then the cluster may lack records that the archive has. */
  compacted: boolean;
}

export async function comparePartition(
  context: CompareContext,
  comparison: Comparison,
  survey: PartitionSurvey,
): Promise<{ compared: number; findings: Finding[] }> {
  const { kafka, store, control, signal } = context;
  const { contents, restored, compacted, claim } = comparison;
  const { partition } = survey;
  const where = { topic: comparison.target, partition };
  const findings: Finding[] = [];
  const range = await liveRange(context, comparison, partition, findings);
  const selection = (control.noteOf(comparison, partition) ?? claim)?.selection;
  const filter = restored ? filterOf(selection) : { fromOffset: range.start };
  const options = { filter, chainStart: survey.startOffset, onFinding: () => {}, signal };
  const archive = readChainRecords(
    store,
    { ...contents, partition },
    contents.segments.get(partition) ?? [],
    options,
  );
  const next = async (): Promise<ArchivedRecord | undefined> =>
    (await archive.next()).value ?? undefined;
  const differences = new Differences();
  const leniency = { restored, headersAsMap: survey.undescribed > 0 };
  let [archived, previous, compared] = [await next(), -1, 0];
  try {
    for await (const live of readLog(kafka, where, range, { signal, maxBytes: 4 * 1024 * 1024 })) {
      const offset = restored ? sourceOffsetOf(live) : live.offset;
      if (offset === undefined || offset < survey.startOffset) continue;
      if (offset <= previous) {
        differences.add('doubled', offset);
        continue;
      }
      for (; archived && archived.offset < offset; archived = await next()) {
        const expired = previous < 0 && range.expired;
        if (!compacted && !expired) differences.add('not-in-cluster', archived.offset);
      }
      previous = offset;
      // What follows the archive's end is only newer than it.
      if (!archived && offset >= (survey.endOffset ?? 0)) break;
      if (archived?.offset !== offset) {
        differences.add('not-in-archive', offset);
        continue;
      }
      if (!isSameRecord(archived, live, leniency)) differences.add('differs', offset);
      [archived, compared] = [await next(), compared + 1];
    }
    for (; archived; archived = await next()) {
      const wasThere =
        archived.offset <= range.lastOffset && (compacted || (previous < 0 && range.expired));
      if (!wasThere) differences.add('not-in-cluster', archived.offset);
    }
  } finally {
    await archive.return(undefined);
  }
  return { compared, findings: [...findings, ...differences.findings(contents.topic, where)] };
}

interface LiveRange extends OffsetRange {
  /** Whether retention has removed the first records. */
  expired: boolean;
  /** The last source offset that the partition has ever held. */
  lastOffset: number;
}

async function liveRange(
  { kafka, control, signal }: CompareContext,
  comparison: Comparison,
  partition: number,
  findings: Finding[],
): Promise<LiveRange> {
  const { target, targetId, claim, restored } = comparison;
  const log = await logRange(kafka, { topic: target, partition }, { signal });
  if (!restored) return { ...log, expired: false, lastOffset: log.end - 1 };
  const expired = log.start > (claim?.partitions[partition]?.startOffset ?? 0);
  try {
    const where = { kafka, signal, target, targetId, partition };
    const tail = await readTail(where, claim, control.noteOf(where, partition));
    return {
      start: tail.restoredStart,
      end: tail.restoredEnd,
      expired,
      lastOffset: tail.lastSourceOffset,
    };
  } catch (error) {
    if (!isErrorKind(error, 'refused')) throw error;
    findings.push(
      errorFinding('damage', 'doubled', error, { topic: comparison.contents.topic, partition }),
    );
    return { ...log, expired, lastOffset: -1 };
  }
}

/** Whether a topic that has no claim looks like a restore: its first record has the header. */
export async function looksRestored(
  { kafka, signal }: CompareContext,
  topic: string,
  partitions: number,
): Promise<boolean> {
  for (let partition = 0; partition < partitions; partition++) {
    const where = { topic, partition };
    const first: KafkaRecord | undefined = (
      await readLog(kafka, where, await logRange(kafka, where, { signal }), { signal }).next()
    ).value;
    if (first) return sourceOffsetOf(first) !== undefined;
  }
  return true;
}

class Differences {
  private readonly ranges = new Map<keyof typeof KINDS, OffsetRange[]>();

  add(kind: keyof typeof KINDS, offset: number): void {
    const ranges = this.ranges.get(kind) ?? [];
    const last = ranges.at(-1);
    if (last && (last.end === offset || ranges.length === MAX_RANGES))
      last.end = Math.max(last.end, offset + 1);
    else this.ranges.set(kind, [...ranges, { start: offset, end: offset + 1 }]);
  }

  findings(topic: string, live: { topic: string; partition: number }): Finding[] {
    const { partition } = live;
    return [...this.ranges].flatMap(([kind, ranges]) =>
      ranges.map((range) => {
        const [text, nextStep] = KINDS[kind];
        const message = `${live.topic}/${partition}: records at source ${describeRange(range)} ${text}`;
        return finding('damage', kind, {
          topic,
          partition,
          startOffset: range.start,
          endOffset: range.end,
          message,
          nextStep,
        });
      }),
    );
  }
}
