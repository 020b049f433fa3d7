/** The calls of the Hive metastore that the export needs. Hive 1.2 to 4 have them all. */
import { isErrorKind, TopickeepError, undefinedOn, type ErrorKind } from '@topickeep/runtime';
import type { Connection } from './connection.ts';
import { readPartition, readTable, type Stored, type Table } from './structs.ts';
import { bool, fieldOf, i16, itemsOf, string, stringMap, strings } from './thrift.ts';
import { struct, structs, textOf, type Value } from './thrift.ts';

/** A MetaException is the metastore's word for any trouble of its own, which may pass. */
const META = 'unavailable';

/** For each method, the kinds of its exceptions in the order in which it declares them. */
const THROWS = {
  get_database: ['not-found', META],
  create_database: ['conflict', 'refused', META],
  get_table: [META, 'not-found'],
  get_table_req: [META, 'not-found'],
  create_table: ['conflict', 'refused', META, 'not-found'],
  alter_table_with_environment_context: ['refused', META],
  get_partition: [META, 'not-found'],
  get_partition_names: ['not-found', META],
  // A partition that exists is passed over, unless another replica is adding it at that moment.
  add_partitions_req: ['refused', 'unavailable', META],
  alter_partition: ['refused', META],
} satisfies Record<string, ErrorKind[]>;

const LASTING: [pattern: RegExp, kind: ErrorKind, nextStep: string][] = [
  [
    /AccessControlException|Permission denied/,
    'denied',
    "Let the store's user change the database in Hive, and read the lake.",
  ],
  [
    /No FileSystem for|ClassNotFound|UnknownHost|Wrong FS|is not a directory or unable/,
    'refused',
    "The metastore cannot use the table's location. Give --hive-location as Hive reaches the store.",
  ],
  [/table has been modified/i, 'conflict', 'Run the command again.'],
];

class UnknownMethod extends TopickeepError {}

/** One database of a metastore. */
export class Metastore {
  readonly database: string;
  private readonly connection: Connection;

  constructor(connection: Connection, database: string) {
    this.connection = connection;
    this.database = database;
  }

  async ensureDatabase(signal: AbortSignal): Promise<void> {
    const name = string(this.database);
    if (await undefinedOn(this.call('get_database', [name], signal), 'not-found')) return;
    await undefinedOn(this.call('create_database', [struct({ 1: name })], signal), 'conflict');
  }

  async table(name: string, signal: AbortSignal): Promise<Table | undefined> {
    const names = this.names(name);
    // Hive 4.1 has only the first of these methods, and Hive before 2.3 only the second.
    const asking = this.call('get_table_req', [structOf(names)], signal).then(
      (result) => fieldOf(result, 1),
      (error: unknown) =>
        error instanceof UnknownMethod
          ? this.call('get_table', names, signal)
          : Promise.reject(error),
    );
    const found = await undefinedOn(asking, 'not-found');
    return found && readTable(found);
  }

  async createTable(table: Value, signal: AbortSignal): Promise<void> {
    await this.call('create_table', [table], signal);
  }

  /** Changes the partitions' columns too. A metastore that knows `expected` checks it first. */
  async alterTable(
    name: string,
    table: Value,
    expected: { key: string; value: string },
    signal: AbortSignal,
  ): Promise<void> {
    const context = stringMap({
      CASCADE: 'true',
      expected_parameter_key: expected.key,
      expected_parameter_value: expected.value,
    });
    const args = [...this.names(name), table, struct({ 1: context })];
    await this.call('alter_table_with_environment_context', args, signal);
  }

  async partition(
    name: string,
    values: string[],
    signal: AbortSignal,
  ): Promise<Stored | undefined> {
    const asking = this.call('get_partition', [...this.names(name), strings(values)], signal);
    const found = await undefinedOn(asking, 'not-found').catch((error: unknown) => {
      throw withSpaceHint(error, values);
    });
    return found && readPartition(found);
  }

  /** Names such as `year=2026/month=03`, with Hive's escapes. */
  async partitionNames(name: string, signal: AbortSignal): Promise<string[]> {
    const args = [...this.names(name), i16(-1)];
    return itemsOf(await this.call('get_partition_names', args, signal)).map(textOf);
  }

  /** Passes over those that exist. */
  async addPartitions(name: string, partitions: Value[], signal: AbortSignal): Promise<void> {
    const [ifNotExists, needResult] = [bool(true), bool(false)];
    const request = structOf([...this.names(name), structs(partitions), ifNotExists, needResult]);
    await this.call('add_partitions_req', [request], signal);
  }

  async alterPartition(name: string, partition: Value, signal: AbortSignal): Promise<void> {
    await this.call('alter_partition', [...this.names(name), partition], signal);
  }

  private names(table: string): Value[] {
    return [string(this.database), string(table)];
  }

  private async call(
    method: keyof typeof THROWS,
    args: Value[],
    signal: AbortSignal,
  ): Promise<Value | undefined> {
    const { isException, body } = await this.connection.call(method, structOf(args), signal);
    if (isException) throw explain(method, META, textOf(fieldOf(body, 1)));
    for (const [id, thrown] of 'fields' in body ? body.fields : []) {
      if (id !== 0)
        throw explain(method, THROWS[method][id - 1] ?? META, textOf(fieldOf(thrown, 1)));
    }
    return fieldOf(body, 0);
  }
}

function withSpaceHint(error: unknown, values: string[]): unknown {
  if (!isErrorKind(error, META) || !values.some((value) => value.endsWith(' '))) return error;
  return new TopickeepError(META, `${error.message}, for a folder whose value ends in a space`, {
    nextStep:
      "The metastore's database may take it for the same value without the space. If this lasts, export to a new prefix with another --partition-field.",
  });
}

function structOf(values: Value[]): Value {
  return struct(Object.fromEntries(values.map((value, at) => [at + 1, value])));
}

function explain(method: string, declared: ErrorKind, said: string): TopickeepError {
  // What is said of a partition quotes its folder, which may be named after a field's value.
  const quote = /_partition(s_req)?$/.test(method)
    ? ''
    : `: ${said.replace(/\s+/g, ' ').slice(0, 300)}`;
  const message = `The Hive metastore turned down ${method}${quote}`;
  if (said.startsWith('Invalid method name')) {
    const nextStep = "Check that --hive-metastore has the metastore's port, not HiveServer2's.";
    return new UnknownMethod('refused', message, { nextStep });
  }
  const [, kind = declared, nextStep = "See the metastore's log."] =
    LASTING.find(([pattern]) => pattern.test(said)) ?? [];
  return new TopickeepError(kind, message, { nextStep });
}
