import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { Row } from '../../decode/rows.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { Answer, Batch, Destination, Receipt } from '../sink.ts';
import type { FirstFill } from './first-fill.ts';
import { changeOf, lastOfEachRow, type Mapping } from './mapping.ts';
import type { MovedRows } from './moved-rows.ts';
import type { CellOptions } from './options.ts';
import type { TablePlace, TableSchema } from './table-schema.ts';
import type { RowChange } from './table-store.ts';
import type { TableWarnings } from './table-warnings.ts';

/** How many of a partition's latest rows are looked for, before its position is trusted. */
const SAMPLE_ROWS = 100;
const STALE: Answer = { kind: 'stale' };

/** One topic's table. */
export class TableDestination implements Destination<RowChange> {
  readonly name: string;
  readonly id: string;
  /** It outlasts this object, which is made anew each time that the table is opened. */
  firstFill: FirstFill | undefined;
  private readonly place: TablePlace;
  private readonly schema: TableSchema;
  private readonly mapping: Mapping;
  private readonly replaceRows: boolean;
  private readonly moved: MovedRows;
  private readonly warnings: TableWarnings;
  /** A value with a schema names even a family that is null. JSON can leave one out. */
  private hasJson = false;

  constructor(
    place: TablePlace,
    schema: TableSchema,
    options: CellOptions,
    { moved, warnings }: { moved: MovedRows; warnings: TableWarnings },
  ) {
    const { store, table, family } = place;
    const { rowKey, rowKeyDelimiter, replaceRows } = options;
    this.name = `table ${table}`;
    // A change of --decrypt-fields voids the positions, so that every row is written again.
    this.id = `${store.system}/${table}/${family}/${schema.mark}${options.decrypts ? '/decrypted' : ''}`;
    this.moved = moved;
    this.warnings = warnings;
    this.place = place;
    this.schema = schema;
    this.mapping = { family, rowKey, rowKeyDelimiter, limits: store.rowLimits };
    this.replaceRows = replaceRows;
  }

  prepare(row: Row, where: SourcePartition): RowChange {
    this.hasJson ||= row.value.type.kind === 'json';
    return changeOf(row, where, this.mapping);
  }

  sizeOf(change: RowChange): number {
    return change.bytes;
  }

  /**
   * A change may stand for earlier ones of its row, so a refusal is never an answer for one item.
   * The pipeline halves the batch instead, and the earlier changes are then written.
   */
  async write(batch: Batch<RowChange>, signal: AbortSignal): Promise<Receipt> {
    const firsts = this.firstFill?.firstsOf(batch);
    const outdated = await this.moved.write(batch.where, batch.items, (current) =>
      this.writeRows(current, firsts, signal),
    );
    return { answers: new Map(Array.from(outdated, (index) => [index, STALE])) };
  }

  private async writeRows(
    items: RowChange[],
    firsts: Set<RowChange> | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    const { store, table } = this.place;
    await this.schema.ensure(items, signal);
    const { families } = this.schema;
    const own = this.replaceRows ? [...families.keys()] : this.schema.own;
    const isOther = (family: string): boolean => families.has(family) && !own.includes(family);
    const clearedBy = ({ named }: RowChange): string[] =>
      named.some(isOther) ? [...own, ...named.filter(isOther)] : own;
    for (const family of this.hasJson ? [...families.keys()].filter(isOther) : [])
      if (items.some(({ named }) => named.includes(family)))
        this.warnings.ofOtherFamily(table, family);
    try {
      await store.write(
        { table, families, changes: lastOfEachRow(items), firsts, clearedBy },
        signal,
      );
    } catch (error) {
      if (!isErrorKind(error, 'not-found')) throw error;
      // If the table is still there, it is too new for writes or it has lost a family.
      await this.schema.refresh(signal);
      throw new TopickeepError('unavailable', error.message);
    }
  }

  /** A table that was truncated, or made anew by hand, keeps its id but lacks the latest rows. */
  async holds(items: AsyncIterable<RowChange>, signal: AbortSignal): Promise<boolean | undefined> {
    const sample = new Set<string>();
    for await (const change of items) {
      const key = change.key.toString('latin1');
      sample.delete(key);
      if (this.leavesARow(change)) sample.add(key);
      if (sample.size > SAMPLE_ROWS) sample.delete(sample.values().next().value as string);
    }
    if (sample.size === 0) return undefined;
    const keys = Array.from(sample, (key) => Buffer.from(key, 'latin1'));
    return this.place.store.hasAnyRow(this.place.table, keys, signal);
  }

  /** Cells that may have expired prove nothing. */
  private leavesARow({ cells, timestamp }: RowChange): boolean {
    const { families } = this.schema;
    const lasts = (family: string): boolean =>
      timestamp + (families.get(family)?.ttlMs ?? Infinity) > Date.now();
    return cells.some(({ family }) => lasts(family));
  }
}
