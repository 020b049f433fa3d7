import { afterAll, beforeAll, expect } from 'vitest';
import { startPostgres } from '../../src/servers/postgres.ts';
import { API, KafkaProxy, source, start, unique } from '../../src/shared.ts';
import { expectExit, runJson } from '../../tests/support/archive.ts';

export const BY_ID = ['--incrementing-column', 'id'];
export const BY_TIME = ['--timestamp-column', 'at'];
export const OFTEN = ['--poll-interval', '50ms', '--metrics-port', '0'];
/** Makes a batch of about 300 rows, so that a small table takes many writes. */
export const SMALL_BATCHES = ['--topic-config', 'max.message.bytes=100000'];

let server;

/** Gives the file's tests one PostgreSQL server. */
export function usePostgres() {
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server?.stop());
}

export function range(first, last) {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

export function kindsOf({ findings }) {
  return findings.map(({ kind }) => kind);
}

/** A database of its own with a table `t`, and the imports of it. `cluster` and `url` may be changed. */
export class ImportTrial {
  cluster = source;
  prefix = `${unique('import')}.`;
  topic = `${this.prefix}t`;

  /** `t` has the columns id, at and note, and `key` says which of them is unique. */
  static async of({ rows = 0, key = 'id', args = [] } = {}) {
    const { url, client } = await server.createDatabase(unique('db'));
    const trial = Object.assign(new ImportTrial(), { url, client, args, port: server.port });
    await trial.sql(`CREATE TABLE t (id bigserial, at timestamptz DEFAULT clock_timestamp(),
      note text DEFAULT md5(random()::text) ${key ? `, PRIMARY KEY (${key})` : ''})`);
    await trial.insert(rows);
    return trial;
  }

  async sql(text, values?) {
    return (await this.client.query(text, values)).rows;
  }

  /** Adds rows that all have one timestamp, which is long past unless it is given. */
  insert(count, at = `'2024-01-01Z'`) {
    return this.sql(`INSERT INTO t (at) SELECT ${at} FROM generate_series(1, ${count})`);
  }

  line(args, brokers = this.cluster.brokers) {
    const places = ['--from', this.url, '--brokers', brokers, '--topic-prefix', this.prefix];
    return ['import', ...places, ...this.args, ...args];
  }

  tryOnce(...args) {
    return runJson(this.line(['--once', ...args]));
  }

  /** Expects exit 0, and a result that adds up. */
  async once(...args) {
    const result = expectExit(await this.tryOnce(...args), 0);
    const { rows, imported, alreadyImported, waiting, leftOut } = result.ledger;
    expect(imported + alreadyImported + waiting + leftOut).toBe(rows);
    return result;
  }

  start(...args) {
    return start(this.line([...OFTEN, ...args]));
  }

  /** A proxy that asks `verdict` about each write of rows, which are counted from 1. */
  async proxy(verdict) {
    const proxy = await KafkaProxy.start(this.cluster.brokers);
    let writes = 0;
    proxy.onRequest = ({ apiKey, bytes }) =>
      apiKey === API.produce && !bytes.includes('__topickeep_') ? verdict(++writes) : undefined;
    return proxy;
  }

  /** Kills a single run as its nth write arrives, which the broker still gets. */
  async killAtWrite(nth, ...args) {
    await using proxy = await this.proxy(async (write) => {
      if (write > nth) return 'cut';
      if (write === nth) await child.stop('SIGKILL');
    });
    await using child = start(this.line(['--once', ...args], proxy.brokers));
    expect((await child.exited).signal, child.output).toBe('SIGKILL');
  }

  /** The rows of a topic as Java's default consumer gets them, which reads uncommitted records too. */
  async rows(topic = this.topic) {
    const records = await this.cluster.consume(topic, { uncommitted: true });
    return records
      .filter(({ headers }) => headers.some(([name]) => String(name) === 'topickeep.position'))
      .map(({ value }) => JSON.parse(value));
  }

  async ids(topic?) {
    return (await this.rows(topic)).map(({ id }) => Number(id)).sort((a, b) => a - b);
  }

  async size(topic = this.topic) {
    return (await this.cluster.endOffsets(topic)).reduce((sum, end) => sum + end);
  }

  async expectEachRowOnce() {
    const notesOf = (rows) => rows.map(({ id, note }) => `${id} ${note}`).sort();
    const [got, wanted] = [await this.rows(), await this.sql('SELECT id, note FROM t')];
    expect(got.length).toBe(wanted.length);
    expect(notesOf(got)).toEqual(notesOf(wanted));
  }
}
