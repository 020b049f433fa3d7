import { writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { Child } from '../child.ts';
import { removeFolder, tempDir } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { START_TIMEOUT } from './jvm.ts';
import { installMySql } from './programs.ts';

const SETTINGS = [
  '--bind-address=127.0.0.1',
  '--mysqlx=OFF',
  '--skip-log-bin',
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-doublewrite=OFF',
  '--innodb-use-native-aio=OFF',
];

export interface MySqlOptions {
  /** Settings of my.cnf. */
  settings?: Record<string, string>;
  /** Files for the data folder by name, such as `server-cert.pem` and `server-key.pem`. */
  files?: Record<string, string>;
}

export interface MySqlServer extends AsyncDisposable {
  port: number;
  /** Creates a database, and connects to it as `root`. The client takes several statements at once. */
  createDatabase(name: string): Promise<{ url: string; client: mysql.Connection }>;
  stop(): Promise<void>;
}

/** Starts MySQL on a free loopback port. `root` has no password. */
export async function startMySql(options: MySqlOptions = {}): Promise<MySqlServer> {
  const [program, port] = [join(await installMySql(), 'mysqld'), await freePort()];
  const dir = tempDir('mysql');
  const common = [
    '--no-defaults',
    `--datadir=${dir}`,
    `--user=${userInfo().username}`,
    ...SETTINGS,
  ];
  const created = await new Child(program, [...common, '--initialize-insecure']).exited;
  if (created.status !== 0) throw new Error(`mysqld --initialize failed:\n${created.output}`);
  for (const [name, text] of Object.entries(options.files ?? {}))
    await writeFile(join(dir, name), text);
  const settings = Object.entries({ port, socket: 'mysql.sock', ...options.settings });
  const child = new Child(program, [
    ...common,
    ...settings.map(([name, value]) => `--${name}=${value}`),
  ]);
  await child.untilOutput(/ready for connections/, START_TIMEOUT);
  const stop = async (): Promise<void> => {
    await child.stop('SIGKILL');
    removeFolder(dir);
  };
  return {
    port,
    async createDatabase(name) {
      const login = { host: '127.0.0.1', port, user: 'root' };
      const client = await mysql.createConnection({ ...login, multipleStatements: true });
      client.on('error', () => {});
      await client.query('CREATE DATABASE IF NOT EXISTS ??; USE ??', [name, name]);
      return { url: `mysql://root@127.0.0.1:${port}/${name}`, client };
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
