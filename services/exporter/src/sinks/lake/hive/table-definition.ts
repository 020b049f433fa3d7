import { TopickeepError, type Logger } from '@topickeep/runtime';
import type { HiveFormat } from './columns/formats.ts';
import { mergeColumns } from './columns/merge.ts';
import { typeName, type Column } from './columns/types.ts';
import { isSameLocation, tableNameOf, type Layout } from './layout.ts';
import { changedTable, newTable, type HiveColumn, type Table } from './metastore/structs.ts';
import type { Value } from './metastore/thrift.ts';

/** Counts the changes of the columns, so that a newer metastore turns down a stale change. */
export const REVISION = 'topickeep.revision';
const TOPIC = 'topickeep.topic';

export interface TableSettings {
  database: string;
  owner: string;
  /** The lake as Hive reaches it. */
  root: string;
  format: HiveFormat;
  layout: Layout;
  log: Logger;
}

/** What a topic's table should be. It sends no request. */
export class TableDefinition {
  readonly topic: string;
  readonly name: string;
  /** With the database, for messages. */
  readonly fullName: string;
  readonly folder: string;
  readonly location: string;
  readonly settings: TableSettings;
  private readonly leftOut = new Set<string>();

  constructor(settings: TableSettings, topic: string) {
    this.settings = settings;
    this.topic = topic;
    this.name = tableNameOf(topic);
    this.fullName = `${settings.database}.${this.name}`;
    this.folder = settings.layout.folderOf(topic);
    this.location = `${settings.root}/${this.folder}`;
  }

  assertOurs({ parameters, location }: Table): void {
    const topic = parameters[TOPIC];
    if (topic === undefined) throw this.refusal('was not made by topickeep');
    if (topic !== this.topic) {
      const nextStep = 'Export one of the two topics with another --hive-database.';
      throw this.refusal(
        `belongs to the topic ${topic}, which has the same name in Hive`,
        nextStep,
      );
    }
    if (!isSameLocation(location, this.location))
      throw this.refusal(`lies at ${location}, and not at ${this.location}`);
    for (const [name, value] of Object.entries(this.marks)) {
      if ((parameters[name] ?? '') !== value)
        throw this.refusal(`has ${name} "${parameters[name]}", and not "${value}"`);
    }
  }

  /** The columns that read the files of both `known` and `added`. */
  merge(known: Column[], added: Column[]): Column[] {
    return mergeColumns(known, added, {
      stringTakesAll: this.settings.format.stringTakesAll ?? false,
      namesAreExact: this.settings.format.namesAreExact ?? false,
      clash: (path, before, now) =>
        this.refusal(
          `cannot follow its column ${path} from ${before} to ${now}`,
          'No type of Hive reads both. Export this topic without --hive-metastore, or to a new prefix and --hive-database with --format jsonl.',
        ),
    });
  }

  create(columns: Column[]): Value {
    const { database, owner, format, layout } = this.settings;
    const own = this.withoutKeys(columns);
    const taken = new Set(own.map(({ name }) => name.toLowerCase()));
    // A value may well have a field such as `day`, which must not hide behind the folder's name.
    const keys = layout.keys.map(({ name }) => {
      while (taken.has(name)) name += '_partition';
      taken.add(name);
      return name;
    });
    return newTable({
      ...{ database, owner, keys, name: this.name, location: this.location },
      classes: format.classes,
      columns: own.map(declare),
      parameters: { ...this.marks, [REVISION]: '1', ...format.parametersOf?.(own) },
    });
  }

  /** Gives undefined if the table reads files of these columns as it is. */
  change(table: Table, columns: Column[]): Value | undefined {
    const { format } = this.settings;
    const known = format.columnsOfTable(table);
    const merged = this.merge(known, this.withoutKeys(columns)).filter(({ name }) => {
      if (!table.keys.includes(name.toLowerCase())) return true;
      this.leaveOut(name, 'a partition key has its name. Drop the table to have it made with both');
      return false;
    });
    if (isSame(merged.map(declare), known.map(declare))) return undefined;
    const revision = String(Number(table.parameters[REVISION] ?? 0) + 1);
    const parameters = { [REVISION]: revision, ...format.parametersOf?.(merged) };
    return changedTable(table, merged.map(declare), parameters);
  }

  /** Warns once of each column. */
  readonly leaveOut = (column: string, why: string): void => {
    if (this.leftOut.has(column)) return;
    this.leftOut.add(column);
    const fields = { table: this.fullName, column };
    this.settings.log.warn(`A column is in the files but not in Hive: ${why}`, fields);
  };

  refusal(
    what: string,
    nextStep = 'Give another --hive-database, or drop the table if it is external. The next export then makes it anew from the files.',
  ): TopickeepError {
    const message = `The Hive table ${this.fullName} for the topic ${this.topic} ${what}`;
    return new TopickeepError('refused', message, { nextStep });
  }

  private get marks(): Record<string, string> {
    const { format, layout } = this.settings;
    return {
      [TOPIC]: this.topic,
      'topickeep.format': format.name,
      'topickeep.partitioning': layout.partitioning,
    };
  }

  /** In a folder such as `country={field:country}`, the partition key is the column. */
  private withoutKeys(columns: Column[]): Column[] {
    const { keys } = this.settings.layout;
    return columns.filter(
      ({ name }) =>
        !keys.some((key) => key.name === name.toLowerCase() && key.template === `{field:${name}}`),
    );
  }
}

export function isSame(a: HiveColumn[], b: HiveColumn[]): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

function declare({ name, type }: Column): HiveColumn {
  return { name: name.toLowerCase(), type: typeName(type) };
}
