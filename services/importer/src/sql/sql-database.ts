import type { Column, Database, Description, Page } from './database.ts';
import type { Relation, Selection, Table } from './database.ts';
import type { Statement, Statements } from './statements.ts';

/** The part of a database that is the same in every dialect, given its syntax. */
export abstract class SqlDatabase implements Database {
  protected readonly statements: Statements;

  protected constructor(statements: Statements) {
    this.statements = statements;
  }

  abstract identity(): Promise<string | undefined>;
  abstract tables(isWanted?: (table: Table) => boolean): Promise<Table[]>;
  abstract describe(relation: Relation): Promise<Description>;
  abstract [Symbol.asyncDispose](): Promise<void>;

  /** Runs a statement that may change nothing. It gives at least one page, which may be empty. */
  protected abstract select(statement: Statement): AsyncIterable<Page>;

  /** Makes the statement that is under way fail soon. */
  protected abstract interrupt(): void;

  async *read(selection: Selection, signal: AbortSignal): AsyncGenerator<Page> {
    const interrupt = (): void => this.interrupt();
    signal.addEventListener('abort', interrupt);
    try {
      signal.throwIfAborted();
      for await (const page of this.select(this.statements.rows(selection))) {
        signal.throwIfAborted();
        if (page.rows.length > 0) yield page;
      }
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener('abort', interrupt);
    }
  }

  async last(selection: Selection): Promise<Page> {
    return this.onlyPage(this.statements.lastRow(selection));
  }

  async count(selection: Selection): Promise<number> {
    return this.number(this.statements.count(selection));
  }

  async countNulls(relation: Relation, columns: Column[]): Promise<number> {
    return this.number(this.statements.countNulls(relation, columns));
  }

  protected async onlyPage(statement: Statement): Promise<Page> {
    const pages = await Array.fromAsync(this.select(statement));
    return { columns: pages[0]?.columns ?? [], rows: pages.flatMap(({ rows }) => rows) };
  }

  private async number(statement: Statement): Promise<number> {
    return Number((await this.onlyPage(statement)).rows[0]?.[0]);
  }
}
