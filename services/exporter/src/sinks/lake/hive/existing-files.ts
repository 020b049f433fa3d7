/** Registers what a lake already holds for a table. A kill costs one batch of folders at most. */
import { TopickeepError } from '@topickeep/runtime';
import type { ObjectInfo } from '@topickeep/store';
import pLimit from 'p-limit';
import { inLake } from './columns/file-bytes.ts';
import { expressible, type Column } from './columns/types.ts';
import { valueOf } from './layout.ts';
import type { LakeAndHive, Partition, Registrar } from './registrar.ts';
import type { TableDefinition } from './table-definition.ts';

/** Hive passes over names that start with a dot or an underscore. */
export const HIDDEN = /(^|\/)[._]/;

const FOLDERS_PER_BATCH = 100;
const FILES_AT_ONCE = 8;
/** An export without Hive may have added columns in folders that are registered already. */
const NEWEST_FILES = 10;

interface Folder extends Partition {
  files: ObjectInfo[];
}

export class ExistingFiles {
  private readonly settings: LakeAndHive;
  private readonly definition: TableDefinition;
  private readonly registrar: Registrar;

  constructor(settings: LakeAndHive, definition: TableDefinition, registrar: Registrar) {
    this.settings = settings;
    this.definition = definition;
    this.registrar = registrar;
  }

  /** Returns `columns`, merged with those of the files that it has read. */
  async register(columns: Column[], hasTable: boolean, signal: AbortSignal): Promise<Column[]> {
    const registered = new Set(hasTable ? await this.registeredValues(signal) : []);
    const missing: Folder[] = [];
    let newest: ObjectInfo[] = [];
    for await (const folder of this.folders(signal)) {
      if (!registered.has(JSON.stringify(folder.values))) missing.push(folder);
      else newest = [...newest, ...folder.files].sort(byAge).slice(-NEWEST_FILES);
      if (missing.length === FOLDERS_PER_BATCH)
        columns = await this.add(columns, missing.splice(0), [], signal);
    }
    return this.add(columns, missing, newest, signal);
  }

  private async add(
    known: Column[],
    folders: Folder[],
    more: ObjectInfo[],
    signal: AbortSignal,
  ): Promise<Column[]> {
    const files = [...more, ...folders.flatMap((folder) => folder.files)].sort(byAge);
    if (files.length === 0) return known;
    // Nearly all files have the same columns, so one list of each kind is kept, the oldest first.
    const kinds = new Map<string, Column[]>();
    const read = async (file: ObjectInfo): Promise<Column[]> => {
      const own = await this.columnsOf(file, signal);
      const kind = JSON.stringify(own);
      return kinds.get(kind) ?? (kinds.set(kind, own), own);
    };
    const lists = new Set(await pLimit(FILES_AT_ONCE).map(files, read));
    const columns = [...lists].reduce((all, own) => this.definition.merge(all, own), known);
    const table = await this.registrar.ensureTable(columns, signal);
    if (table.keys.length > 0 && folders.length > 0)
      await this.registrar.addPartitions(table, folders, signal);
    return columns;
  }

  /** A table without partitions stands for its one folder, which has no values. */
  private async registeredValues(signal: AbortSignal): Promise<string[]> {
    const { layout, metastore } = this.settings;
    if (layout.keys.length === 0) return ['[]'];
    const names = await metastore.partitionNames(this.definition.name, signal);
    return names.map((name) => JSON.stringify(name.split('/').map(valueOf)));
  }

  private async *folders(signal: AbortSignal): AsyncGenerator<Folder> {
    const { lake, layout, format, log } = this.settings;
    const { folder: top, topic, fullName: table } = this.definition;
    let folder: Folder | undefined;
    let example: string | undefined;
    for await (const file of lake.list(`${top}/`, { signal })) {
      const below = file.key.slice(top.length + 1);
      if (HIDDEN.test(below)) continue;
      const path = below.slice(0, Math.max(below.lastIndexOf('/'), 0));
      const values = layout.valuesOf(topic, path);
      if (!values) {
        example ??= layout.shown(file.key);
        continue;
      }
      if (!file.key.endsWith(`.${format.name}`)) throw this.unreadable(file);
      if (folder && folder.path !== path) yield folder;
      if (folder?.path !== path) folder = { path, values, files: [] };
      folder.files.push(file);
    }
    if (folder) yield folder;
    if (example)
      log.warn('Hive will not see folders that --path-format does not make', { table, example });
  }

  private async columnsOf(file: ObjectInfo, signal: AbortSignal): Promise<Column[]> {
    const { format, lake } = this.settings;
    try {
      const columns = await format.columnsOfFile(inLake(lake, file, signal));
      return expressible(columns, this.definition.leaveOut);
    } catch (error) {
      throw error instanceof TopickeepError || signal.aborted ? error : this.unreadable(file);
    }
  }

  private unreadable({ key }: ObjectInfo): TopickeepError {
    const { format, lake, layout } = this.settings;
    return this.definition.refusal(
      `cannot read ${lake.url}/${layout.shown(key)} as ${format.name}`,
      'Hive reads every file in a folder. Move that one away, or give each --format a prefix of its own.',
    );
  }
}

function byAge(a: ObjectInfo, b: ObjectInfo): number {
  return Number(a.modifiedAt) - Number(b.modifiedAt);
}
