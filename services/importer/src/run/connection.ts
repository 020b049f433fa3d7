import { isErrorKind } from '@topickeep/runtime';
import type { Connected } from '../poll/context.ts';
import { TailMoved } from '../position/tail.ts';
import type { Database } from '../sql/database.ts';

/** The importer's one connection, which is opened again after it has failed. */
export class Connection implements AsyncDisposable {
  private readonly open: () => Promise<Database>;
  private database: Database | undefined;
  private connected: Connected | undefined;

  constructor(open: () => Promise<Database>) {
    this.open = open;
  }

  /** Makes one attempt. A stop closes the connection, so that no long statement holds it up. */
  async use<T>(action: (connected: Connected) => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    const close = (): Promise<void> => this[Symbol.asyncDispose]();
    signal.addEventListener('abort', close);
    try {
      const database = (this.database ??= await this.open());
      this.connected ??= { database, databaseId: await database.identity() };
      return await action(this.connected);
    } catch (error) {
      signal.throwIfAborted();
      if (isErrorKind(error, 'unavailable') && !(error instanceof TailMoved)) await close();
      throw error;
    } finally {
      signal.removeEventListener('abort', close);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { database } = this;
    this.database = this.connected = undefined;
    await Promise.try(() => database?.[Symbol.asyncDispose]()).catch(() => {});
  }
}
