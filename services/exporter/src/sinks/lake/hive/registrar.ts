import { isErrorKind, TopickeepError, undefinedOn, type Logger } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import { ColumnNotes } from './column-notes.ts';
import type { Column } from './columns/types.ts';
import { isSameLocation } from './layout.ts';
import type { Metastore } from './metastore/metastore.ts';
import { newPartition, withColumnsOf, type Table } from './metastore/structs.ts';
import type { Value } from './metastore/thrift.ts';
import { isSame, REVISION, type TableDefinition, type TableSettings } from './table-definition.ts';

const MAX_ROUNDS = 8;

export interface LakeAndHive extends TableSettings {
  metastore: Metastore;
  lake: ObjectStore;
}

export interface Partition {
  /** Below the table's folder. */
  path: string;
  values: string[];
}

/**
 * Changes one table in the metastore. Other replicas do so at the same time and there is no lock,
 * so a change counts only when it has been read back.
 */
export class Registrar {
  private readonly metastore: Metastore;
  private readonly log: Logger;
  private readonly definition: TableDefinition;
  private readonly notes: ColumnNotes;
  /** The table may lack a noted column: at the start, and after each change of ours. */
  private mustReadNotes = true;

  constructor({ metastore, log, lake, format }: LakeAndHive, definition: TableDefinition) {
    this.metastore = metastore;
    this.log = log;
    this.definition = definition;
    this.notes = new ColumnNotes(lake, format.name, definition);
  }

  async find(signal: AbortSignal): Promise<Table | undefined> {
    const table = await this.metastore.table(this.definition.name, signal);
    if (table) this.definition.assertOurs(table);
    return table;
  }

  /** Returns the table once it reads files of these columns. */
  async ensureTable(columns: Column[], signal: AbortSignal): Promise<Table> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const table = await this.find(signal);
      if (!table) {
        await undefinedOn(this.create(columns, signal), 'conflict', 'not-found');
        continue;
      }
      const wanted = this.mustReadNotes ? await this.notes.mergeInto(columns, signal) : columns;
      const changed = this.definition.change(table, wanted);
      this.mustReadNotes = changed !== undefined;
      if (!changed) return table;
      await this.notes.add(columns, signal);
      await this.alter(table, changed, signal);
    }
    throw this.unsettled();
  }

  /** A replica that has not seen the newest columns may have added the partition without them. */
  async ensurePartition(
    columns: Column[],
    partition: Partition,
    signal: AbortSignal,
  ): Promise<void> {
    const { metastore, definition } = this;
    const { layout } = definition.settings;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const table = await this.ensureTable(columns, signal);
      if (table.keys.length === 0) return;
      const found = await metastore.partition(definition.name, partition.values, signal);
      if (!found) {
        await this.addPartitions(table, [partition], signal);
      } else if (!isSameLocation(found.location, `${table.location}/${partition.path}`)) {
        const [path, location] = [partition.path, found.location].map((one) => layout.shown(one));
        const what = `has its partition ${path} at ${location}`;
        throw definition.refusal(what, 'Drop that partition, and the next export adds it again.');
      } else if (isSame(found.columns, table.columns)) {
        return;
      } else {
        await metastore.alterPartition(definition.name, withColumnsOf(table, found), signal);
      }
    }
    throw this.unsettled();
  }

  async addPartitions(table: Table, partitions: Partition[], signal: AbortSignal): Promise<void> {
    const added = partitions.map(({ path, values }) =>
      newPartition(table, values, `${table.location}/${path}`),
    );
    await this.metastore.addPartitions(this.definition.name, added, signal);
  }

  private async alter(table: Table, changed: Value, signal: AbortSignal): Promise<void> {
    const expected = { key: REVISION, value: table.parameters[REVISION] ?? '' };
    try {
      await this.metastore.alterTable(this.definition.name, changed, expected, signal);
    } catch (error) {
      if (isErrorKind(error, 'conflict')) return;
      if (!isErrorKind(error, 'refused')) throw error;
      // Columns are compared by place, so another replica's new one can make ours look unfit.
      if ((await this.find(signal))?.parameters[REVISION] === table.parameters[REVISION])
        throw error;
    }
  }

  private async create(columns: Column[], signal: AbortSignal): Promise<void> {
    const { fullName: table, location } = this.definition;
    await this.metastore.ensureDatabase(signal);
    await this.metastore.createTable(this.definition.create(columns), signal);
    this.log.info('Created a table in Hive', { table, location });
  }

  private unsettled(): TopickeepError {
    const message = `The Hive table ${this.definition.fullName} does not keep the changes that it is given`;
    return new TopickeepError('unavailable', message, {
      nextStep: 'Check whether another program changes it too.',
    });
  }
}
