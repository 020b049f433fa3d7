import { listOffsets, offsetOf, type Kafka, type TopicMetadata } from '@topickeep/kafka';
import { compareCells, type Cells } from './cells.ts';
import type { ImportLog, Note, Tail } from './import-log.ts';
import { parsePosition, parseStamp, type Position, type Stamp } from './position.ts';
import { readTail, type FoundTail, type Partition, type Range } from './tail.ts';

const NOTHING_KNOWN: Tail = { end: 0, epoch: 0, sequence: 0 };

export interface PartitionState extends FoundTail {
  where: Partition;
  /** The partition's last position, if that is in the topic's latest pass. */
  position?: Position;
}

/** How far the imports of a topic have got, by its records and its note. */
export interface TopicState extends Pick<Note, 'floor' | 'ties' | 'witness' | 'isFinished'> {
  topic: TopicMetadata;
  partitions: PartitionState[];
  /** The latest stamp. A topic that was never imported into has none. */
  stamp?: Stamp;
}

export async function readTopicState(
  kafka: Kafka,
  importLog: ImportLog,
  topic: TopicMetadata,
  signal: AbortSignal,
): Promise<TopicState> {
  // The note is read before the log's ends, or a rival's later note would look ahead of the log.
  const claim = await importLog.claim(topic, signal);
  const stored = importLog.noteOf(topic);
  const logs = await logRanges(kafka, topic, signal);
  // A log that was cut back has lost records that the note counts. The records decide.
  const isAhead = stored?.tails.some(({ end }, index) => end > (logs[index]?.end ?? 0));
  const note = isAhead ? undefined : stored;

  const partitions: PartitionState[] = [];
  for (const [partition, log] of logs.entries()) {
    const where = { kafka, topic: topic.name, partition, topicId: topic.id, claim, signal };
    const found = await readTail(where, log, note?.tails[partition] ?? NOTHING_KNOWN);
    const { position } = found.tail;
    partitions.push({ ...found, where, position: position ? parsePosition(position) : undefined });
  }
  return inLatestPass(topic, partitions, note);
}

export async function logRanges(
  kafka: Kafka,
  { name, partitions }: TopicMetadata,
  signal: AbortSignal,
): Promise<Range[]> {
  const all = partitions.map((_, partition) => ({ topic: name, partition }));
  const starts = await listOffsets(kafka, all, 'start', { signal });
  const ends = await listOffsets(kafka, all, 'end', { signal });
  return all.map((where) => ({ start: offsetOf(starts, where), end: offsetOf(ends, where) }));
}

function inLatestPass(topic: TopicMetadata, all: PartitionState[], note?: Note): TopicState {
  const noted = note && { stamp: parseStamp(note.stamp), cells: note.floor };
  const newer = all.flatMap(({ isNewer, position }) => (isNewer && position) || []);
  const stamp = [...(noted ? [noted] : []), ...newer].sort(compareProgress).at(-1)?.stamp;
  const isFinished = note?.isFinished === true && !all.some(({ isNewer }) => isNewer);
  const partitions = all.map((state) => ({
    ...state,
    position: state.position?.stamp.pass === stamp?.pass ? state.position : undefined,
    // A poll notes that it has begun before it writes, so a finished note is the last word.
    isDoubtful: (state.isDoubtful && !isFinished) || isRoutedOtherwise(state, stamp),
  }));
  const { floor, ties, witness } = (noted?.stamp.pass === stamp?.pass && note) || {};
  return { topic, partitions, stamp, isFinished, floor, ties, witness };
}

/** Without a note, a partition that was last filled by another key may be sent its rows again. */
function isRoutedOtherwise({ isNewer, position }: PartitionState, latest?: Stamp): boolean {
  const own = position?.stamp;
  return isNewer && own?.pass === latest?.pass && own?.routing !== latest?.routing;
}

interface Progress {
  stamp: Stamp;
  cells?: Cells;
}

function compareProgress(a: Progress, b: Progress): number {
  return (
    a.stamp.pass - b.stamp.pass ||
    a.stamp.partitionCount - b.stamp.partitionCount ||
    (a.cells && b.cells ? compareCells(a.cells, b.cells) : 0)
  );
}

/** How many rows the topic has been given in its latest pass. */
export function rowsIn({ partitions }: TopicState): number {
  return partitions.reduce((sum, { position }) => sum + (position?.rows ?? 0), 0);
}

/** The state of the same topic at the start of another pass. */
export function withNewPass(state: TopicState): TopicState {
  const partitions = state.partitions.map((partition) => ({
    ...partition,
    position: undefined,
    isDoubtful: false,
  }));
  return { topic: state.topic, partitions, isFinished: false };
}
