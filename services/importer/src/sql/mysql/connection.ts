import { connect as connectSocket, type Socket } from 'node:net';
import mysql from 'mysql2';
import type { Address } from '../address.ts';
import { SocketFlow } from '../socket-flow.ts';
import type { Parameter } from '../syntax.ts';
import { socketTlsOf } from '../tls.ts';
import { lacksTls } from './errors.ts';

/** Keeps every value from passing through a Date, a double or a JSON parser. */
const EXACT = {
  rowsAsArray: true,
  dateStrings: true,
  supportBigNumbers: true,
  bigNumberStrings: true,
  jsonStrings: true,
};

/** The driver would parse these types into objects. */
const keepBytes: mysql.TypeCast = (field, next) =>
  field.type === 'GEOMETRY' || field.type === 'VECTOR' ? field.buffer() : next();

export interface Receiver {
  onFields(fields: mysql.FieldPacket[]): void;
  onRow(values: unknown[]): void;
}

/** Prepared statements bind on the server, and send a FLOAT with all its bits. Plain ones do neither. */
export class Connection {
  readonly flow: SocketFlow;
  /** Whether a statement still has rows to send. */
  isBusy = false;
  private readonly client: mysql.Connection;
  private failure: Error | undefined;
  /** The driver reports a lost connection to the client, and not to a statement that streams. */
  private failStatement: (error: Error) => void = () => {};

  private constructor(client: mysql.Connection, address: Address) {
    this.client = client;
    this.flow = new SocketFlow(socketOf(client), address);
    client.on('error', (error: Error) => this.failStatement((this.failure ??= error)));
  }

  static async open(address: Address): Promise<Connection> {
    const { tls, host } = address;
    const isPlain = tls.mode === 'disable' || host.startsWith('/');
    const ssl = isPlain
      ? undefined
      : { ...socketTlsOf(tls), verifyIdentity: tls.mode === 'verify-full' };
    const client = await connect(address, ssl).catch((error: unknown) => {
      if (tls.mode !== 'prefer' || !lacksTls(error)) throw error;
      return connect(address, undefined);
    });
    return new Connection(client, address);
  }

  /** Runs a statement of our own, which has no values and gives no rows. */
  run(sql: string): Promise<void> {
    const done = new Promise<void>((resolve, reject) => {
      this.client.query(sql, (error) => (error ? reject(error) : resolve()));
    });
    return this.flow.expect(done);
  }

  /** Gives all rows at once, as text. */
  async query(sql: string, values: Parameter[] = []): Promise<string[][]> {
    const rows: string[][] = [];
    const onRow = (row: unknown[]): void => void rows.push(row.map((one) => String(one ?? '')));
    await this.flow.expect(this.stream(sql, values, { onFields() {}, onRow }));
    return rows;
  }

  /** Hands over each row as it arrives, and resolves when the server has sent its last. */
  stream(sql: string, values: Parameter[], { onFields, onRow }: Receiver): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    this.isBusy = true;
    return new Promise<void>((resolve, reject) => {
      this.failStatement = reject;
      const statement = this.client.execute({ sql, values, typeCast: keepBytes });
      statement.on('fields', onFields).on('result', (row) => onRow(row as unknown as unknown[]));
      statement.on('error', reject).on('end', resolve);
    }).finally(() => (this.isBusy = false));
  }

  /** Says goodbye, and does not wait for a server that may be gone. */
  close(): void {
    if (!this.isBusy) this.client.end(() => {});
    this.flow.destroy();
  }
}

function connect(address: Address, ssl: mysql.SslOptions | undefined): Promise<mysql.Connection> {
  const { host, user, password, database } = address;
  const client = mysql.createConnection({
    ...{ host, user, password, database, ssl, ...EXACT },
    stream: () => openSocket(address),
    connectTimeout: address.connectTimeoutMs,
    flags: ['-LOCAL_FILES'],
    maxPreparedStatements: 100,
    connectAttributes: { program_name: 'topickeep' },
  });
  return new Promise((resolve, reject) => {
    client.on('connect', () => resolve(client));
    client.on('error', (error: Error) => {
      socketOf(client).destroy();
      reject(error);
    });
  });
}

function openSocket({ host, port }: Address): Socket {
  if (host.startsWith('/')) return connectSocket(host);
  const keepAlive = { keepAlive: true, keepAliveInitialDelay: 30_000 };
  // The driver does not tell TLS an IP address, so Node would check the certificate for `localhost`.
  return Object.assign(connectSocket({ host, port, noDelay: true, ...keepAlive }), { _host: host });
}

function socketOf(client: mysql.Connection): Socket {
  return (client as unknown as { stream: Socket }).stream;
}
