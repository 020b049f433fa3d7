/** The part of Teradata's driver that is used. It is an optional install, so its own types may be missing. */
import { TopickeepError } from '@topickeep/runtime';
import type { Address } from '../address.ts';
import type { Parameter } from '../syntax.ts';

const PACKAGE = 'teradatasql';

export type ColumnDescription = [
  name: string,
  typeCode: string,
  displaySize: null,
  bytes: bigint | null,
  precision: bigint | null,
  scale: bigint | null,
  isNullable: boolean | null,
];

export interface Cursor {
  readonly description: ColumnDescription[] | null;
  readonly columntypename: string[] | null;
  readonly rowcount: bigint;
  executeAsync(sql: string, values?: Parameter[]): Promise<void>;
  /** Blocks while it fetches. It gives no rows at the end. */
  fetchmany(count: number): unknown[][];
  close(): void;
}

export interface Connection {
  cursor(): Cursor;
  cancel(): void;
  closeAsync(): Promise<void>;
}

export interface Driver {
  connectAsync(parameters: Record<string, string | undefined>): Promise<Connection>;
}

export async function loadDriver(): Promise<Driver> {
  try {
    return ((await import(PACKAGE)) as { default: Driver }).default;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new TopickeepError(
      'refused',
      "teradata:// needs Teradata's driver, which is not installed",
      {
        nextStep: `Run \`npm install ${PACKAGE}@20\` where topickeep is installed, with -g if that was global.`,
      },
    );
  }
}

export function connectionParameters(address: Address): Record<string, string | undefined> {
  const { host, user, password, database, tls, parameters } = address;
  const seconds = (ms: number): string => String(Math.ceil(ms / 1000));
  return {
    ...{ host, user, password },
    database: database || undefined,
    dbs_port: String(address.port),
    https_port: parameters.get('httpsport'),
    logmech: parameters.get('logmech'),
    account: parameters.get('account'),
    encryptdata: parameters.get('encryptdata'),
    cop: parameters.get('cop'),
    sslmode: tls.mode.toUpperCase(),
    sslca: tls.ca,
    connect_timeout: String(address.connectTimeoutMs),
    logon_timeout: seconds(address.connectTimeoutMs),
    request_timeout: seconds(address.silenceTimeoutMs),
    // Otherwise a decimal becomes a double, and a timestamp a Date.
    teradata_values: 'false',
    // In ANSI mode a column that sorts without regard to case would compare with regard to it.
    tmode: 'TERA',
  };
}
