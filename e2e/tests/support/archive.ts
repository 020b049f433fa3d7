import { expect } from 'vitest';
import {
  createBucket,
  java,
  run,
  source,
  start,
  target,
  tempDir,
  unique,
} from '../../src/shared.ts';

/** Runs a command with --json. The result also has `exit` and `stderr`. */
export async function runJson(args, options?) {
  const { status, stdout, stderr } = await run([...args, '--json'], options);
  try {
    return { ...JSON.parse(stdout), exit: status, stderr };
  } catch {
    throw new Error(
      `topickeep ${args[0]} printed no JSON, and exited ${status}:\n${stdout}${stderr}`,
    );
  }
}

/** Shows the whole result when the exit status is not the expected one. */
export function expectExit(result, status) {
  expect(result.exit ?? result.status, JSON.stringify(result, null, 1).slice(0, 3000)).toBe(status);
  return result;
}

export function exactly(...names) {
  return names.map((name) => `^${name.replaceAll('.', '\\.')}$`).join();
}

/** One test's archive, and the commands on it. `from`, `to` and `options` may be changed. */
export class Archive {
  from = source.brokers;
  to = target.brokers;
  options = {};
  /** Given to every command. */
  args = [];
  group = unique('archiver');

  static async of(...topics) {
    const bucket = await createBucket();
    return Object.assign(new Archive(), { bucket, topics, url: bucket.url('kafka') });
  }

  json(command, ...args) {
    return runJson(this.line(command, args), this.options);
  }

  text(command, ...args) {
    return run(this.line(command, args), this.options);
  }

  start(command, ...args) {
    return start(this.line(command, args), this.options);
  }

  get backupArgs() {
    return [
      '--brokers',
      this.from,
      '--topics-regex',
      exactly(...this.topics),
      '--group-id',
      this.group,
    ];
  }

  tryBackup(...args) {
    return this.json('backup', '--once', ...this.backupArgs, ...args);
  }

  async backup(...args) {
    return expectExit(await this.tryBackup(...args), 0);
  }

  /** A continuous backup that has its partitions. It has `flush()`, and `metrics()` as text. */
  async startBackup(...args) {
    const ports = ['--metrics-port=0', '--enable-flush-server', '--flush-server-port=0'];
    const spool = args.includes('--working-dir') ? [] : ['--working-dir', tempDir('spool')];
    const child = this.start('backup', ...this.backupArgs, ...ports, ...spool, ...args);
    await child.untilOutput(/Partitions assigned/);
    const flushUrl = `${siteOf(child, 'the flush route')}/__/flush`;
    return Object.assign(child, {
      flushUrl,
      flush: async () =>
        expect(await (await fetch(flushUrl, { method: 'POST' })).text()).toBe('flushed\n'),
      untilRead: (count) => untilMetric(child, 'topickeep_archiver_read_records_total', count),
    });
  }

  tryRestore(...args) {
    return this.json('restore', '--brokers', this.to, ...args);
  }

  async restore(...args) {
    return expectExit(await this.tryRestore(...args), 0);
  }

  /** Whole keys, in order. */
  async segments(folder = this.topics[0]) {
    return (await this.bucket.keys(`kafka/${folder}/`)).filter((key) => key.endsWith('.avro'));
  }

  /** As Apache's Avro library reads them, repeats included. */
  async records(folder = this.topics[0]) {
    const records = [];
    for (const key of await this.segments(folder)) {
      for (const record of (await java.readAvro(await this.bucket.get(key))).records)
        records.push(record);
    }
    return records;
  }

  async offsets(folder = this.topics[0]) {
    return (await this.records(folder)).map(({ offset }) => Number(offset));
  }

  private line(command, args) {
    return [...command.split(' '), '--store', this.url, ...this.args, ...args];
  }
}

/** The address that a process has logged for one of its HTTP servers. */
export function siteOf(child, name) {
  return `http://127.0.0.1:${new RegExp(`Serving ${name}\\W+port\\W+(\\d+)`).exec(child.output)[1]}`;
}

export async function scrape(child) {
  return (await fetch(`${siteOf(child, 'metrics')}/__/metrics`)).text();
}

/** The sum of a metric's series. */
export async function metric(child, name) {
  const samples = (await scrape(child)).matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)`, 'gm'));
  return samples.reduce((sum, [, value]) => sum + Number(value), 0);
}

export function untilMetric(child, name, least) {
  return child.until(`${name} to reach ${least}`, async () => (await metric(child, name)) >= least);
}
