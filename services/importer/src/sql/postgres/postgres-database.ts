import { undefinedOn } from '@topickeep/runtime';
import type { Address } from '../address.ts';
import { assertDistinctNames } from '../columns.ts';
import type { Column, Database, Description, OpenWriter, Page } from '../database.ts';
import type { Relation, Row, Table } from '../database.ts';
import { nameOf } from '../faults.ts';
import { PageQueue } from '../page-queue.ts';
import { SqlDatabase } from '../sql-database.ts';
import { Statements, type Statement } from '../statements.ts';
import { listTables, notNullColumns, openWritersOf, storageIdOf, uniqueKeysOf } from './catalog.ts';
import { Connection } from './connection.ts';
import { postgresError } from './errors.ts';
import { postgresSyntax } from './syntax.ts';
import { columnsOf, moneyText } from './types.ts';

const FETCH_ROWS = 10_000;

/** The settings last for the transaction, so they also hold behind a pooler such as PgBouncer. */
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO'; SET LOCAL IntervalStyle = 'iso_8601';
  SET LOCAL bytea_output = 'hex'; SET LOCAL extra_float_digits = 3;
  SET LOCAL client_encoding = 'UTF8'; SET LOCAL standard_conforming_strings = on;
  SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0`;

const DEFAULTS = `SELECT current_setting('TimeZone'), scale(0::money::numeric)`;
const IDENTITY = `SELECT system_identifier || '/' || current_database() FROM pg_control_system()`;

export class PostgresDatabase extends SqlDatabase {
  private readonly connection: Connection;
  private readonly address: Address;
  private readonly moneyScale: number;

  private constructor(connection: Connection, address: Address, [zone = 'UTC', scale]: string[]) {
    super(new Statements(postgresSyntax(zone), address.timeZone));
    this.connection = connection;
    this.address = address;
    this.moneyScale = Number(scale);
  }

  static async open(address: Address): Promise<Database> {
    let connection: Connection | undefined;
    try {
      connection = await Connection.open(address);
      const [defaults = []] = (await connection.query(DEFAULTS)).rows;
      return new PostgresDatabase(connection, address, defaults);
    } catch (error) {
      connection?.close();
      throw postgresError(error, address, `connect to ${address.shown}`);
    }
  }

  identity(): Promise<string | undefined> {
    const ask = async (): Promise<string | undefined> =>
      (await this.connection.query(IDENTITY)).rows[0]?.[0];
    return undefinedOn(this.transact('identify the database', ask), 'denied', 'refused');
  }

  tables(isWanted: (table: Table) => boolean = () => true): Promise<Table[]> {
    return this.transact('list the tables', () => listTables(this.connection, isWanted));
  }

  describe(relation: Relation): Promise<Description> {
    return this.transact(`read ${nameOf(relation)}`, async () => {
      const columns = await this.declare(this.statements.noRows(relation));
      if ('query' in relation) return { columns, uniqueKeys: [] };
      const uniqueKeys = await uniqueKeysOf(this.connection, relation.table);
      return { columns, uniqueKeys, storageId: await storageIdOf(this.connection, relation.table) };
    });
  }

  openWriters(table: Table): Promise<OpenWriter[]> {
    return this.transact('list the open transactions', () => openWritersOf(this.connection, table));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.connection.close();
  }

  protected interrupt(): void {
    this.connection.flow.destroy();
  }

  protected async *select(statement: Statement): AsyncGenerator<Page> {
    try {
      await this.begin();
      const columns = await this.declare(statement);
      const queue = new PageQueue(this.connection.flow);
      for await (const rows of queue.pages(this.fetchAll(queue)))
        yield { columns, rows: this.withPlainMoney(columns, rows) };
    } catch (error) {
      throw postgresError(error, this.address, `read ${nameOf(statement.relation)}`);
    } finally {
      await this.rollBack();
    }
  }

  private async transact<T>(action: string, work: () => Promise<T>): Promise<T> {
    try {
      await this.begin();
      return await work();
    } catch (error) {
      throw postgresError(error, this.address, action);
    } finally {
      await this.rollBack();
    }
  }

  /** With row security off, a policy that would hide rows makes the read fail. */
  private begin(): Promise<void> {
    const mayHideRows = this.address.parameters.get('rowsecurity') === 'on';
    return this.connection.run(`${BEGIN}; SET LOCAL row_security = ${mayHideRows ? 'on' : 'off'}`);
  }

  /** If the connection is lost, the next call reports it. */
  private rollBack(): Promise<void> {
    return this.connection.run('ROLLBACK').catch(() => {});
  }

  /** Opens the cursor. That locks the table's definition, so the columns hold for every row. */
  private async declare({ relation, text, values }: Statement): Promise<Column[]> {
    const { connection } = this;
    await connection.query(`DECLARE import NO SCROLL CURSOR FOR ${text}`, values);
    const { fields } = await connection.query('FETCH 0 FROM import');
    assertDistinctNames(fields);
    const notNull = 'table' in relation ? await notNullColumns(connection, relation.table) : [];
    return columnsOf(connection, fields, new Set(notNull), this.moneyScale);
  }

  private async fetchAll(queue: PageQueue): Promise<void> {
    const fetch = `FETCH ${FETCH_ROWS} FROM import`;
    for (let count = FETCH_ROWS; count === FETCH_ROWS && !queue.isAbandoned;)
      count = await this.connection.stream(fetch, (row) => queue.push(row));
  }

  private withPlainMoney(columns: Column[], rows: Row[]): Row[] {
    for (const [at, { nativeType }] of columns.entries()) {
      if (nativeType !== 'money') continue;
      for (const row of rows) row[at] &&= moneyText(row[at], this.moneyScale);
    }
    return rows;
  }
}
