import { describeError, retry } from '@topickeep/runtime';
import type { Field } from '@topickeep/schemas';
import pLimit from 'p-limit';
import { inMemory } from './columns/file-bytes.ts';
import { expressible, type Column } from './columns/types.ts';
import { ExistingFiles } from './existing-files.ts';
import type { Table } from './metastore/structs.ts';
import { Registrar, type LakeAndHive } from './registrar.ts';
import { TableDefinition } from './table-definition.ts';

export interface HiveSettings extends LakeAndHive {
  patienceMs: number;
}

export interface NewFile {
  folder: string;
  bytes: Buffer;
  /** The file's columns, which only a format without types of its own needs. */
  fields(): Field[];
}

/** Keeps one topic's table in step with its files. Every step is safe to repeat after a kill. */
export class HiveTable {
  private readonly settings: HiveSettings;
  private readonly definition: TableDefinition;
  private readonly registrar: Registrar;
  private readonly oneByOne = pLimit(1);
  /** The columns of all the files that this process has seen. */
  private columns: Column[] = [];
  /** What was known when the lake was last searched. Undefined until that has been done. */
  private searched: { hadTable: boolean } | undefined;

  constructor(settings: HiveSettings, topic: string) {
    this.settings = settings;
    this.definition = new TableDefinition(settings, topic);
    this.registrar = new Registrar(settings, this.definition);
  }

  /** Refuses a table that is not ours, and registers the files that are in the lake already. */
  open(signal: AbortSignal): Promise<void> {
    return this.oneByOne(async () => {
      if (await this.look(signal)) await this.registrar.ensureTable(this.columns, signal);
    });
  }

  /** Runs `put` once the table has the file's columns, and then registers the file's partition. */
  async publish<T>(file: NewFile, put: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const { definition, registrar } = this;
    const { format, layout } = this.settings;
    const own =
      format.columnsOfFields?.(file.fields()) ?? (await format.columnsOfFile(inMemory(file.bytes)));
    const columns = expressible(own, definition.leaveOut);
    const path = file.folder.slice(definition.folder.length + 1);
    const values = layout.valuesOf(definition.topic, path);
    if (!values)
      throw definition.refusal(`has no partition for the folder ${layout.shown(file.folder)}`);
    await this.attempt(signal, async () => {
      if (!(await this.look(signal))) await this.makeFolder(signal);
      const merged = definition.merge(this.columns, columns);
      await registrar.ensureTable(merged, signal);
      [this.columns, this.searched] = [merged, { hadTable: true }];
    });
    const result = await put();
    await this.attempt(signal, async () => {
      await this.look(signal);
      await registrar.ensurePartition(this.columns, { path, values }, signal);
    });
    return result;
  }

  /** Otherwise the metastore makes the table's folder, perhaps with an owner that shuts us out. */
  private async makeFolder(signal: AbortSignal): Promise<void> {
    const key = `${this.definition.folder}/_topickeep-new-table`;
    await this.settings.lake.put(key, Buffer.alloc(0), { signal });
    await this.settings.lake.delete(key, { signal });
  }

  /** Searches the lake at the first look, and again if the table has been dropped since. */
  private async look(signal: AbortSignal): Promise<Table | undefined> {
    const table = await this.registrar.find(signal);
    if (this.searched && this.searched.hadTable === Boolean(table)) return table;
    this.searched = undefined;
    const existing = new ExistingFiles(this.settings, this.definition, this.registrar);
    this.columns = await existing.register(this.columns, Boolean(table), signal);
    const now = await this.registrar.find(signal);
    this.searched = { hadTable: Boolean(now) };
    return now;
  }

  private attempt(signal: AbortSignal, action: () => Promise<void>): Promise<void> {
    const { patienceMs, log } = this.settings;
    return retry(() => this.oneByOne(action), {
      ...{ patienceMs, signal },
      onRetry(error, attempt) {
        if (attempt % 10 === 2)
          log.warn('Hive is unavailable; retrying', { cause: describeError(error) });
      },
    });
  }
}
