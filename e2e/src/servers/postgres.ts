import { chmod, chown, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { Child } from '../child.ts';
import { onExit, removeFolder } from '../cleanup.ts';
import { freePort } from '../ports.ts';
import { installPostgres } from './programs.ts';

/** PostgreSQL refuses to run as root. */
const OWNER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
/** The superuser `postgres` needs no password. Every other role does. */
const ACCESS = 'host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n';

export interface PostgresOptions {
  /** Settings of postgresql.conf. */
  settings?: Record<string, string>;
  /** Files for the data folder by name, such as `server.crt` and `server.key`. */
  files?: Record<string, string>;
}

export interface PostgresServer extends AsyncDisposable {
  port: number;
  /** The URL of the database `postgres`, for the superuser. */
  url: string;
  /** Creates a database, and connects to it as the superuser. The server's stop ends the client. */
  createDatabase(name: string): Promise<{ url: string; client: pg.Client }>;
  /** Ends every session and starts again on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** Starts PostgreSQL on a free loopback port. */
export async function startPostgres(options: PostgresOptions = {}): Promise<PostgresServer> {
  const [bin, port] = [await installPostgres(), await freePort()];
  const dir = await createCluster(bin, { 'pg_hba.conf': ACCESS, ...options.files });
  const settings = {
    ...{ port, listen_addresses: '127.0.0.1', unix_socket_directories: '' },
    ...{ fsync: 'off', synchronous_commit: 'off', shared_memory_type: 'mmap' },
    ...options.settings,
  };
  const args = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const start = async (): Promise<Child> => {
    const started = new Child(join(bin, 'postgres'), ['-D', dir, ...args], { ...OWNER, cwd: dir });
    await started.untilOutput(/ready to accept connections/);
    return started;
  };
  let child = await start();
  const urlOf = (name: string): string => `postgres://postgres@127.0.0.1:${port}/${name}`;
  const stop = async (): Promise<void> => {
    await child.stop('SIGQUIT');
    removeFolder(dir);
  };
  return {
    port,
    url: urlOf('postgres'),
    async createDatabase(name) {
      const admin = await connect(urlOf('postgres'));
      await admin.query(`CREATE DATABASE ${pg.escapeIdentifier(name)}`).finally(() => admin.end());
      return { url: urlOf(name), client: await connect(urlOf(name)) };
    },
    async restart() {
      await child.stop('SIGINT');
      child = await start();
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

/** The folder is not among the tests' own, because those are closed to other users. */
async function createCluster(bin: string, files: Record<string, string>): Promise<string> {
  const dir = await mkdtemp(join(tmpdir(), 'topickeep-postgres-'));
  onExit(() => removeFolder(dir));
  const handOver = async (path: string, mode: number): Promise<void> => {
    await chmod(path, mode);
    if (OWNER) await chown(path, OWNER.uid, OWNER.gid);
  };
  await handOver(dir, 0o700);
  const args = ['-D', dir, '-U', 'postgres', '-E', 'UTF8', '--no-locale', '--no-sync'];
  const env = { ...process.env, TZ: 'UTC' };
  const initdb = await new Child(join(bin, 'initdb'), args, { ...OWNER, cwd: dir, env }).exited;
  if (initdb.status !== 0) throw new Error(`initdb failed:\n${initdb.output}`);
  for (const [name, text] of Object.entries(files)) {
    await writeFile(join(dir, name), text);
    await handOver(join(dir, name), 0o600);
  }
  return dir;
}

async function connect(url: string): Promise<pg.Client> {
  const client = new pg.Client(url);
  client.on('error', () => {});
  await client.connect();
  return client;
}
