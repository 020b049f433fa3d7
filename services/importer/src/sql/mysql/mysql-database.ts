import { TopickeepError } from '@topickeep/runtime';
import type { Address } from '../address.ts';
import { uniqueKeysAmong } from '../columns.ts';
import type { Database, Description, Page, Relation, Table } from '../database.ts';
import { nameOf } from '../faults.ts';
import { PageQueue } from '../page-queue.ts';
import { cellsOf, type Reading } from '../readings.ts';
import { SqlDatabase } from '../sql-database.ts';
import { Statements, type Statement } from '../statements.ts';
import {
  listsWriters,
  listTables,
  openWritersOf,
  storageIdOf,
  uniqueIndexesOf,
} from './catalog.ts';
import { Connection, type Receiver } from './connection.ts';
import { mySqlError } from './errors.ts';
import { mySqlSyntax } from './syntax.ts';
import { readingOf } from './types.ts';

/** Each statement is a transaction of its own, which sees what is committed and gives every row. */
const SESSION = [
  `SET NAMES utf8mb4, time_zone = '+00:00', sql_mode = 'ALLOW_INVALID_DATES', autocommit = 1,
    sql_select_limit = 18446744073709551615, sql_big_selects = 1, max_execution_time = 0,
    max_sort_length = 8192, net_write_timeout = 3600`,
  'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY',
];

interface Session {
  connection: Connection;
  serverId: string;
  serverZone: string;
  canListWriters: boolean;
}

export class MySqlDatabase extends SqlDatabase {
  readonly openWriters: Database['openWriters'];
  private readonly address: Address;
  private readonly serverId: string;
  /** Undefined after a read was left early: only closing the connection stops its rows. */
  private connection: Connection | undefined;

  private constructor(address: Address, session: Session) {
    super(new Statements(mySqlSyntax(session.serverZone), address.timeZone));
    this.address = address;
    this.serverId = session.serverId;
    this.connection = session.connection;
    if (!session.canListWriters) return;
    this.openWriters = (table) =>
      this.ask('list the open transactions', (connection) => openWritersOf(connection, table));
  }

  static async open(address: Address): Promise<Database> {
    return new MySqlDatabase(address, await openSession(address));
  }

  async identity(): Promise<string> {
    return `${this.serverId}/${this.address.database}`;
  }

  async tables(isWanted: (table: Table) => boolean = () => true): Promise<Table[]> {
    return (await this.ask('list the tables', listTables)).filter(isWanted);
  }

  async describe(relation: Relation): Promise<Description> {
    const { columns } = await this.onlyPage(this.statements.noRows(relation));
    if ('query' in relation) return { columns, uniqueKeys: [] };
    return this.ask(`read ${nameOf(relation)}`, async (connection) => ({
      columns,
      uniqueKeys: uniqueKeysAmong(columns, await uniqueIndexesOf(connection, relation.table)),
      storageId: await storageIdOf(connection, relation.table),
    }));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.connection?.close();
  }

  protected interrupt(): void {
    this.connection?.flow.destroy();
  }

  protected async *select(statement: Statement): AsyncGenerator<Page> {
    const { relation, text, values } = statement;
    const connection = await this.connected();
    const queue = new PageQueue(connection.flow);
    const isTable = 'table' in relation && !relation.table.isView;
    let readings: Reading[] = [];
    const receiver: Receiver = {
      onFields: (fields) => (readings = fields.map((field) => readingOf(field, isTable))),
      onRow: (row) => queue.push(cellsOf(readings, row)),
    };
    try {
      let columns;
      for await (const rows of queue.pages(connection.stream(text, values, receiver)))
        yield { columns: (columns ??= readings.map(({ column }) => column)), rows };
    } catch (error) {
      throw mySqlError(error, this.address, `read ${nameOf(relation)}`);
    } finally {
      if (connection.isBusy) {
        connection.close();
        this.connection = undefined;
      }
    }
  }

  private async ask<T>(action: string, work: (connection: Connection) => Promise<T>): Promise<T> {
    return work(await this.connected()).catch((error: unknown) => {
      throw mySqlError(error, this.address, action);
    });
  }

  private async connected(): Promise<Connection> {
    if (this.connection) return this.connection;
    const { connection, serverId } = await openSession(this.address);
    if (serverId === this.serverId) return (this.connection = connection);
    connection.close();
    throw new TopickeepError('unavailable', `${this.address.shown} is now another server`);
  }
}

async function openSession(address: Address): Promise<Session> {
  let connection: Connection | undefined;
  try {
    connection = await Connection.open(address);
    const [[serverId = '', serverZone = ''] = []] = await connection.query(
      'SELECT @@server_uuid, @@session.time_zone',
    );
    for (const setting of SESSION) await connection.run(setting);
    return { connection, serverId, serverZone, canListWriters: await listsWriters(connection) };
  } catch (error) {
    connection?.close();
    throw mySqlError(error, address, `connect to ${address.shown}`);
  }
}
