import { partitionName } from '@topickeep/kafka';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { Field } from '@topickeep/schemas';
import { sizeOf } from '../../decode/rows.ts';
import { startOf } from '../../positions/position.ts';
import type { FoundPosition, Position, Range } from '../../positions/position.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { Answer, Backlog, Batch, BatchKeeper, Receipt } from '../sink.ts';
import { CheckpointFile, FLAT_VERSION, TYPED_VERSION } from './checkpoints.ts';
import type { Checkpoint, ColumnTypes, Cut } from './checkpoints.ts';
import type { TopicColumns } from './columns/topic-columns.ts';
import { newCut, planFiles, rowsOf, type LakeRow } from './cutting.ts';
import { assertSameDecryption } from './decryption.ts';
import { DueCuts } from './due.ts';
import { earlierFiles, lostCheckpoint } from './earlier-files.ts';
import { ontoOf, Targets } from './evolution/targets.ts';
import { encodeFile, extensionOf } from './formats/index.ts';
import { fieldsIn } from './path-format.ts';
import { tableOf } from './formats/table.ts';
import type { LakeSettings } from './settings.ts';

/** Keeps a checkpoint small. The oldest ranges are kept, as they are the first to be missed. */
const MAX_SKIPPED = 100;
/** A record that was a dead letter at a cut's first attempt has no file, even if it decodes now. */
const UNPLANNED: Answer = {
  kind: 'refused',
  cause: 'it could not be decoded at the first attempt',
};

/**
 * One partition of a lake, written in cuts: ranges of offsets whose files are published together.
 * Each cut is recorded in the checkpoint, published, and then checked off.
 */
export class LakePartition implements BatchKeeper<LakeRow> {
  readonly howToStartOver = 'To start over, export to a new prefix.';
  /** Undefined unless records are projected. */
  readonly targets: Targets | undefined;
  private readonly settings: LakeSettings;
  /** A digest of the settings that decide which file a record goes to. */
  private readonly placing: string;
  private readonly where: SourcePartition;
  private readonly file: CheckpointFile;
  private readonly due: DueCuts;
  private readonly columns: TopicColumns;
  private lastTypes: ColumnTypes | undefined;
  private checkpoint: Checkpoint;
  /** The end of the source when it was last seen. */
  private end: number;
  /** True from a start without a checkpoint until a cut finds no earlier file in its folders. */
  private mayHaveFiles = false;

  constructor(
    settings: LakeSettings,
    placing: string,
    where: SourcePartition,
    columns: TopicColumns,
  ) {
    this.settings = settings;
    this.columns = columns;
    this.placing = placing;
    this.where = where;
    this.file = new CheckpointFile(settings.lake, settings.format, where);
    const [onto, { schemas }] = [ontoOf(settings.schemaEvolution), settings.decoding];
    this.targets = onto && schemas && new Targets(onto, schemas, where.topic);
    this.due = new DueCuts(settings);
    this.checkpoint = this.checkpointOf(startOf(where));
    this.end = where.end;
  }

  async read(signal: AbortSignal): Promise<FoundPosition | undefined> {
    const stored = await this.file.read(signal);
    this.mayHaveFiles = !stored;
    if (!stored) return undefined;
    assertSameDecryption(stored, this.settings, this.where.topic);
    if (stored.cut && stored.cut.settings !== this.placing) throw otherSettings(this.where);
    this.checkpoint = stored;
    this.lastTypes = stored.columns;
    this.targets?.restore(stored);
    const { next, skipped = [], last, cut } = stored;
    return { next, skipped, last, unfinishedEnd: cut?.end };
  }

  async save(position: Position, signal: AbortSignal): Promise<void> {
    await this.file.write((this.checkpoint = this.checkpointOf(position)), signal);
    if (position.next >= this.end) this.due.noteCaughtUp();
  }

  isDue(backlog: Backlog<LakeRow>): Promise<boolean> {
    this.end = backlog.end;
    return this.due.isDue(backlog);
  }

  newBatch(): (row: LakeRow) => boolean {
    return newCut(this.settings.intervalMs);
  }

  async write({ where, items, range }: Batch<LakeRow>, signal: AbortSignal): Promise<Receipt> {
    this.end = where.end;
    const { start, end } = range as Range;
    this.lastTypes = await this.columns.fill(items, where, this.lastTypes, signal);
    if (!this.checkpoint.cut) {
      const files = planFiles(items, this.where, extensionOf(this.settings));
      if (this.mayHaveFiles) await this.assertNoOverlap(files, signal);
      const cut = { end, settings: this.placing, files };
      this.checkpoint = { ...this.checkpoint, evolution: this.targets?.toStore(start, end), cut };
      await this.file.write(this.checkpoint, signal);
    }
    const bytes = items.reduce((sum, { record }) => sum + sizeOf(record), 0);
    this.due.noteCut(bytes, end - start);
    return this.publish(this.checkpoint.cut as Cut, items, signal);
  }

  private async assertNoOverlap(files: Cut['files'], signal: AbortSignal): Promise<void> {
    const [{ lake }, ext] = [this.settings, extensionOf(this.settings)];
    const found = await earlierFiles(lake, this.where, { files, ext }, signal);
    this.mayHaveFiles = found !== 'none';
    if (found !== 'overlapping') return;
    // The files may be those of another exporter that has just begun.
    await this.file.assertUnchanged(signal);
    throw lostCheckpoint(this.where);
  }

  /** Some files of a cut that was interrupted may be published already. */
  private async publish(cut: Cut, rows: LakeRow[], signal: AbortSignal): Promise<Receipt> {
    const byFolder = Map.groupBy(rows, ({ folder }) => folder);
    const files = { count: 0, bytes: 0 };
    const wasNew = new Map<number, boolean>();
    for (const file of cut.files) {
      const own = rowsOf(file, byFolder);
      if (own.length === 0) continue;
      const bytes = await encodeFile(
        { ...this.settings, isFlat: this.columns.isFlat },
        this.where,
        own,
      );
      const put = (): Promise<boolean> => this.putIfAbsent(file, bytes, signal);
      const fields = (): Field[] => tableOf(this.where, own, this.settings.columns).columns;
      const table = this.settings.hive?.tableOf(this.where.topic);
      const isNew = await (table?.publish({ ...file, bytes, fields }, put, signal) ?? put());
      for (const { record } of own) wasNew.set(record.offset, isNew);
      if (isNew) [files.count, files.bytes] = [files.count + 1, files.bytes + bytes.length];
    }
    const answers = new Map<number, Answer>();
    rows.forEach(({ record }, index) => {
      const isNew = wasNew.get(record.offset);
      if (!isNew) answers.set(index, isNew === false ? { kind: 'stale' } : UNPLANNED);
    });
    return { answers, files };
  }

  private async putIfAbsent(
    { key, folder }: Cut['files'][number],
    bytes: Buffer,
    signal: AbortSignal,
  ): Promise<boolean> {
    const conceal = fieldsIn(this.settings.pathFormat).length > 0 ? folder : undefined;
    try {
      await this.settings.lake.put(key, bytes, { ifAbsent: true, conceal, signal });
      return true;
    } catch (error) {
      if (isErrorKind(error, 'conflict')) return false;
      throw error;
    }
  }

  private checkpointOf({ next, skipped, last }: Position): Checkpoint {
    return {
      version: this.columns.isFlat ? FLAT_VERSION : TYPED_VERSION,
      next,
      last,
      decrypted: this.settings.decoding.decryptor && true,
      columns: this.lastTypes,
      evolution: this.targets?.toStore(next),
      ...(skipped.length > 0 && { skipped: skipped.slice(0, MAX_SKIPPED) }),
    };
  }
}

function otherSettings(where: SourcePartition): TopickeepError {
  const message = `${partitionName(where)} has an unfinished cut that was made with other settings`;
  return new TopickeepError('refused', message, {
    nextStep:
      'Run the export once with the earlier path, time, value and evolution options; then change them.',
  });
}
