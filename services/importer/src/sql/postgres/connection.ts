import type { Socket } from 'node:net';
import { TopickeepError } from '@topickeep/runtime';
import pg from 'pg';
import type { Address } from '../address.ts';
import type { Row } from '../database.ts';
import { NEXT_STEPS } from '../faults.ts';
import { SocketFlow } from '../socket-flow.ts';
import type { Parameter } from '../syntax.ts';
import { socketTlsOf, type SocketTls } from '../tls.ts';
import { lacksTls } from './errors.ts';

/** Every value stays the text that the server sent. */
const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;
const NO_PG_HBA_ENTRY = '28000';

export class Connection {
  readonly flow: SocketFlow;
  private readonly client: pg.Client;
  /** Why the connection ended. After that, the driver only says that it is not usable. */
  private failure: Error | undefined;

  private constructor(client: pg.Client, address: Address) {
    this.client = client;
    this.flow = new SocketFlow(client.connection.stream as Socket, address);
    client.on('error', (error) => (this.failure ??= error));
  }

  static async open(address: Address): Promise<Connection> {
    const { tls, host } = address;
    const isPlain = tls.mode === 'disable' || host.startsWith('/');
    const client = await connect(address, !isPlain && socketTlsOf(tls)).catch((error: unknown) => {
      const isDeclined = lacksTls(error) || (error as pg.DatabaseError).code === NO_PG_HBA_ENTRY;
      if (isPlain || tls.mode !== 'prefer' || !isDeclined) throw error;
      return connect(address, false).catch((plainError: pg.DatabaseError) => {
        throw lacksTls(error) || plainError.code !== NO_PG_HBA_ENTRY ? plainError : error;
      });
    });
    return new Connection(client, address);
  }

  /** Runs statements of our own, which have no values. */
  async run(script: string): Promise<void> {
    if (this.failure) throw this.failure;
    await this.flow.expect(this.client.query(script));
  }

  /** The extended protocol takes one statement only, whatever a user's query holds. */
  query<R extends string | null = string>(
    text: string,
    values: Parameter[] = [],
  ): Promise<pg.QueryArrayResult<R[]>> {
    if (this.failure) return Promise.reject(this.failure);
    const config = { text, values, rowMode: 'array' as const, queryMode: 'extended' };
    return this.flow.expect(this.client.query<R[]>(config));
  }

  /** Hands over each row as it arrives, and resolves to their number when the statement is done. */
  stream(text: string, onRow: (row: Row) => void): Promise<number> {
    if (this.failure) return Promise.reject(this.failure);
    const config: pg.QueryArrayConfig = { text, rowMode: 'array' };
    return new Promise((resolve, reject) => {
      const query = this.client.query(new pg.Query<Row>(config));
      query.on('row', onRow).on('error', reject);
      query.on('end', ({ rowCount }) => resolve(rowCount ?? 0));
    });
  }

  /** Says goodbye, and does not wait for a server that may be gone. */
  close(): void {
    this.client.end().catch(() => {});
    this.flow.destroy();
  }
}

async function connect(address: Address, ssl: SocketTls | false): Promise<pg.Client> {
  const { host, port, user, database, parameters } = address;
  const client = new pg.Client({
    ...{ host, port, user, database, ssl },
    password: () => passwordOf(address),
    types: AS_TEXT,
    options: parameters.get('options'),
    application_name: parameters.get('applicationname'),
    fallback_application_name: 'topickeep',
    enableChannelBinding: parameters.get('channelbinding') !== 'disable',
    connectionTimeoutMillis: address.connectTimeoutMs,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
  });
  client.on('error', () => {});
  try {
    await client.connect();
    return client;
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}

function passwordOf({ password, shown }: Address): string {
  if (password !== undefined) return password;
  throw new TopickeepError('denied', `${shown} asks for a password`, {
    nextStep: NEXT_STEPS.logIn,
  });
}
