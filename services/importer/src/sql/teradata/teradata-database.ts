import { setImmediate } from 'node:timers/promises';
import { TopickeepError } from '@topickeep/runtime';
import type { Address } from '../address.ts';
import { uniqueKeysAmong } from '../columns.ts';
import type { Database, Description, Page, Relation, Table } from '../database.ts';
import { nameOf } from '../faults.ts';
import { cellsOf } from '../readings.ts';
import { SqlDatabase } from '../sql-database.ts';
import { Statements, type Statement } from '../statements.ts';
import type { Parameter } from '../syntax.ts';
import { connectionParameters, type Connection, type Cursor, type Driver } from './driver.ts';
import { teradataError } from './errors.ts';
import { TERADATA_SYNTAX } from './syntax.ts';
import { readingOf } from './types.ts';

const PAGE_ROWS = 2000;
const PAGE_BYTES = 4 * 1024 * 1024;

const IN_UTC = "SET TIME ZONE INTERVAL '00:00' HOUR TO MINUTE";

/** The session's database. `T` is a table, `O` one without a primary index, and `V` a view. */
const TABLES = `
  SELECT DatabaseName, TableName, TableKind FROM DBC.TablesV
  WHERE DatabaseName = DATABASE AND TableKind IN ('T', 'O', 'V') ORDER BY TableName`;

const UNIQUE_INDEXES = `
  SELECT IndexNumber, ColumnName FROM DBC.IndicesV
  WHERE DatabaseName = ? AND TableName = ? AND UniqueFlag = 'Y'
  ORDER BY IndexNumber, ColumnPosition`;

export class TeradataDatabase extends SqlDatabase {
  private readonly connection: Connection;
  private readonly address: Address;

  private constructor(connection: Connection, address: Address) {
    super(new Statements(TERADATA_SYNTAX, address.timeZone));
    this.connection = connection;
    this.address = address;
  }

  static async open(address: Address, driver: Driver): Promise<Database> {
    const action = `connect to ${address.shown}`;
    let database: TeradataDatabase | undefined;
    try {
      const connection = await driver.connectAsync(connectionParameters(address));
      database = new TeradataDatabase(connection, address);
      await Array.fromAsync(database.run(action, IN_UTC));
      return database;
    } catch (error) {
      await database?.[Symbol.asyncDispose]();
      throw teradataError(error, address, action);
    }
  }

  async identity(): Promise<undefined> {
    return undefined;
  }

  async tables(isWanted: (table: Table) => boolean = () => true): Promise<Table[]> {
    const rows = await this.ask('list the tables', TABLES);
    return rows
      .map(([schema = '', name = '', kind]) => ({
        schema,
        name,
        ...(kind === 'V' && { isView: true }),
      }))
      .filter(isWanted);
  }

  async describe(relation: Relation): Promise<Description> {
    const { columns } = await this.onlyPage(this.statements.noRows(relation));
    if ('query' in relation) return { columns, uniqueKeys: [] };
    const { schema, name } = relation.table;
    const indexes = await this.ask(`read ${nameOf(relation)}`, UNIQUE_INDEXES, [schema, name]);
    return { columns, uniqueKeys: uniqueKeysAmong(columns, indexes) };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.connection.closeAsync().catch(() => {});
  }

  protected interrupt(): void {
    Promise.try(() => this.connection.cancel()).catch(() => {});
  }

  protected select({ relation, text, values }: Statement): AsyncGenerator<Page> {
    const isTable = 'table' in relation && !relation.table.isView;
    return this.run(`read ${nameOf(relation)}`, text, values, isTable);
  }

  private async ask(action: string, sql: string, values?: Parameter[]): Promise<string[][]> {
    const pages = await Array.fromAsync(this.run(action, sql, values));
    return pages.flatMap(({ rows }) => rows as string[][]);
  }

  private async *run(
    action: string,
    sql: string,
    values: Parameter[] = [],
    isTable = false,
  ): AsyncGenerator<Page> {
    let cursor: Cursor | undefined;
    try {
      cursor = this.connection.cursor();
      await cursor.executeAsync(sql, values.length > 0 ? values : undefined);
      if (cursor.description?.length) yield* pagesOf(cursor, isTable);
    } catch (error) {
      throw teradataError(error, this.address, action);
    } finally {
      // If the connection is lost, the next call reports it.
      await Promise.try(() => cursor?.close()).catch(() => {});
    }
  }
}

/** The server has the whole answer in its spool, and has said how many rows that is. */
async function* pagesOf(cursor: Cursor, isTable: boolean): AsyncGenerator<Page> {
  const [described, typeNames] = [cursor.description ?? [], cursor.columntypename ?? []];
  const readings = described.map((one, at) => readingOf(one, typeNames[at] ?? '', isTable));
  const columns = readings.map(({ column }) => column);
  const rowBytes = described.reduce((sum, [, , , bytes]) => sum + Number(bytes), 1);
  const pageRows = Math.min(Math.ceil(PAGE_BYTES / rowBytes), PAGE_ROWS);
  let missing = Number(cursor.rowcount);
  for (let rows = cursor.fetchmany(pageRows); rows.length > 0; rows = cursor.fetchmany(pageRows)) {
    missing -= rows.length;
    yield { columns, rows: rows.map((row) => cellsOf(readings, row)) };
    // A fetch blocks, so signals and health checks get their turn here.
    await setImmediate();
  }
  if (missing > 0)
    throw new TopickeepError('unavailable', 'Teradata sent fewer rows than it counted');
  yield { columns, rows: [] };
}
