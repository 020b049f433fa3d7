/** Reads a pass on from its position, and keeps the topic's note in step with what is written. */
import { greatest } from '../position/cells.ts';
import type { Note, Witness } from '../position/import-log.ts';
import { positionStart, stampText } from '../position/position.ts';
import type { Horizon } from '../read/horizon.ts';
import { isByIdAlone } from '../read/ordering.ts';
import type { Pass } from '../resume/choose-pass.ts';
import { findStartPoint, type StartPoint } from '../resume/start-point.ts';
import type { Database, Selection } from '../sql/database.ts';
import { batchLimitOf } from '../write/open-topic.ts';
import { TopicWriter } from '../write/topic-writer.ts';
import type { Pipeline } from './context.ts';
import { Copy } from './copy.ts';

const NOTE_EVERY_MS = 1000;

export interface CopyRequest {
  database: Database;
  /** All the feed's rows, in the pass's order. */
  rows: Selection;
  pass: Pass;
  /** When the reading of the pass's state began. */
  readAt: number;
  horizon: Horizon;
  onWritten(rows: number): void;
  /** Runs if rows may be written a second time, or may have been. */
  onDoubt(): void;
  /** Gives the witness for the note, from the lowest id that is known and the position's. */
  witness?(lowestId: string, lastId: string): Promise<Witness>;
  signal: AbortSignal;
}

export interface Copied {
  /** Every row up to these cells is in the topic. */
  floor: Note['floor'];
  rowsInTopic: number;
}

export async function copyPass(pipeline: Pipeline, request: CopyRequest): Promise<Copied> {
  const { database, rows, pass, horizon, signal } = request;
  const { state, ordering } = pass;
  const start = await findStartPoint(database, rows, pass);
  if (start.mayRepeat || state.partitions.some(({ isDoubtful }) => isDoubtful)) request.onDoubt();
  await horizon.advance(database, rows.relation);

  const { writer, putNote } = await openWriter(pipeline, request);
  const copy = new Copy(pass, start, writer, {
    isSettled: gateOf(request, start),
    onDoubt: request.onDoubt,
  });
  const olderThan = ordering.timestamp && { column: ordering.timestamp, delayMs: horizon.ageMs };
  const pages = database.read({ ...rows, from: start.from, olderThan }, signal);
  await copy.run(pages, (page) => pipeline.encoder.forPage(state.topic.name, page));

  // Without a row, the read proves only that no partition lacks one up to where the read began.
  const floor = greatest([start.from?.cells, copy.last]);
  const isAtLast = copy.last !== undefined && floor === copy.last;
  const ties = isAtLast ? copy.lastTies : start.from?.isInclusive ? 0 : state.ties;
  const lowestId = state.witness?.id ?? (copy.first ?? floor)?.[0];
  const witness =
    lowestId === undefined ? undefined : await request.witness?.(lowestId, floor?.[0] ?? lowestId);
  await putNote({ floor, ties, witness, isFinished: true });
  return { floor, rowsInTopic: copy.rowsInTopic };
}

function gateOf(
  { pass, horizon }: CopyRequest,
  { from }: StartPoint,
): ReturnType<Horizon['gate']> | undefined {
  if (!isByIdAlone(pass.ordering)) return undefined;
  return horizon.gate(pass.ordering.digested.length === 0, from?.cells, pass.reached);
}

type Progress = Omit<Note, 'stamp' | 'tails'>;

async function openWriter(
  { kafka, importLog, compression }: Pipeline,
  { pass, readAt, onWritten, signal }: CopyRequest,
): Promise<{ writer: TopicWriter; putNote(progress: Progress): Promise<void> }> {
  const { topic, partitions, floor, ties, witness } = pass.state;
  let notedAt = 0;
  const putNote = (progress: Progress): Promise<void> => {
    notedAt = Date.now();
    return importLog.putNote(topic, {
      ...progress,
      stamp: stampText(pass.stamp),
      tails: writer.tails,
    });
  };
  const limitBytes = await batchLimitOf(kafka, topic.name, signal);
  const settings = { compression, limitBytes, positionStart: positionStart(pass.stamp) };
  const writer: TopicWriter = new TopicWriter(partitions, readAt, settings, {
    onWritten,
    onBegin: () => putNote({ floor, ties, witness, isFinished: false }),
    async onRound(cells) {
      if (Date.now() - notedAt >= NOTE_EVERY_MS)
        await putNote({ floor: cells, witness, isFinished: false });
    },
  });
  return { writer, putNote };
}
