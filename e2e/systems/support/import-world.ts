// The steps of a history of an import. One that cannot be taken is passed over.
import { Violation } from '../../src/history/model/state.ts';
import { source, start, target, waitFor } from '../../src/shared.ts';
import { Archive } from '../../tests/support/archive.ts';
import { describeResult } from '../../tests/support/feature-histories.ts';
import { QUICK_COMPACTION } from '../../tests/support/topics.ts';
import { ImportModel } from './import-model.ts';
import { BY_ID, BY_TIME, ImportTrial, kindsOf, SMALL_BATCHES } from './import-trial.ts';

export const MODES = { id: BY_ID, time: BY_TIME, both: [...BY_TIME, ...BY_ID], whole: [] };

const NO_COMPACTION = { 'cleanup.policy': 'delete', 'segment.ms': 604_800_000 };
const MAY_REPEAT = /may get some rows twice/;

const isImported = ({ headers }) => headers.some(([name]) => String(name) === 'topickeep.position');

/** JSON may have a `bigint` as a number or as text, and the driver gives it as text. */
function rowOf({ value }) {
  const { id, version } = JSON.parse(value);
  return { id: String(id), version };
}

export class ImportWorld {
  transcript = [];
  /** The table's clock, in seconds after a time that is long past. */
  private tick = 0;
  /** By partition, the offset up to which the model has been told of the records. */
  private seen = [];

  /** `unique` is the table's primary key, and `keyed` makes the id the records' key. */
  static async begin({ mode, partitions, unique, keyed }) {
    const key = keyed ? ['--key-column', 'id'] : [];
    const args = [...MODES[mode], ...key, '--partitions', String(partitions), ...SMALL_BATCHES];
    const trial = await ImportTrial.of({ key: unique, args });
    await trial.sql('ALTER TABLE t ADD version int DEFAULT 1');
    const newModel = () => new ImportModel(mode, unique !== 'id');
    const world = Object.assign(new ImportWorld(), { trial, mode, unique, keyed, newModel });
    world.model = newModel();
    world.transcript.push(`the primary key is ${unique || 'absent'}; import ${args.join(' ')}`);
    return world;
  }

  async [Symbol.asyncDispose]() {
    if (await this.hasTopic()) await this.trial.cluster.deleteTopic(this.trial.topic);
  }

  /** The rows share a timestamp. If they are `tied`, it is also that of the rows before them. */
  async insert({ count, tied }) {
    if (!tied) this.tick++;
    await this.trial.sql(`INSERT INTO t (at, note) SELECT ${this.now}, md5(n::text) FROM
      (SELECT count(*) AS had FROM t) AS old, generate_series(had + 1, had + ${count}) AS n`);
    this.transcript.push(`insert ${count} rows at second ${this.tick}`);
  }

  async update({ every }) {
    this.tick++;
    await this.trial.sql(
      `UPDATE t SET at = ${this.now}, version = version + 1 WHERE id % ${every} = 0`,
    );
    if (!this.unique) this.model.changeKeylessRows();
    this.transcript.push(`update one row in ${every} at second ${this.tick}`);
  }

  /** Two runs over a whole table may rightly make one pass or two, so that mode has one run. */
  async import({ twice }) {
    const runs = twice && this.mode !== 'whole' ? [1, 2] : [1];
    const results = await Promise.all(runs.map(() => this.trial.tryOnce()));
    const ends = results.map(describeResult).join(' and ');
    this.transcript.push(`import --once${runs.length > 1 ? ', two at once' : ''}  # ${ends}`);
    this.model.isWarned ||= results.flatMap(kindsOf).includes('may-repeat');
    const exit = results.find((result) => result.exit !== 0)?.exit ?? 0;
    const added = await this.judge(exit);
    const counted = results.reduce((sum, { records }) => sum + records, 0);
    if (runs.length === 1 && counted !== added)
      throw new Violation(1, `the result counts ${counted} records, and ${added} were written`);
  }

  /** A run that needs fewer writes ends by itself. */
  async kill({ atWrite }) {
    await using proxy = await this.trial.proxy(async (write) => {
      if (write < atWrite) return;
      await child.stop('SIGKILL');
      return 'cut';
    });
    await using child = start(this.trial.line(['--once'], proxy.brokers));
    const { status, signal } = await child.exited;
    this.transcript.push(`import --once, killed at write ${atWrite}  # ${signal ?? status}`);
    this.model.isWarned ||= MAY_REPEAT.test(child.output);
    await this.judge(signal ? undefined : status);
  }

  async deleteTopic() {
    if (!(await this.hasTopic())) return;
    await this.trial.cluster.deleteTopic(this.trial.topic);
    Object.assign(this, { model: this.newModel(), seen: [] });
    this.transcript.push('delete the topic');
  }

  async expire({ percent }) {
    if (!(await this.hasTopic())) return;
    const { cluster, topic } = this.trial;
    for (const { partition, start, end } of await cluster.offsets(topic)) {
      const before = start + Math.floor(((end - start) * percent) / 100);
      await cluster.deleteRecords(topic, partition, before);
    }
    this.model.loseRecords();
    this.transcript.push(`delete the oldest ${percent}% of each partition`);
  }

  /** Another producer rolls the segments, until the cleaner has left one record of each row. */
  async compact() {
    if (!this.keyed || !(await this.hasTopic())) return;
    const { cluster, topic } = this.trial;
    await cluster.setConfigs(topic, QUICK_COMPACTION);
    const rolls = (await cluster.offsets(topic)).map(({ partition }) => ({ partition, key: '-' }));
    const isClean = async () => {
      await cluster.produce(topic, rolls);
      const places = (await this.records()).map(({ partition, key }) => `${partition} ${key}`);
      return new Set(places).size === places.length;
    };
    await waitFor('compaction', isClean, { intervalMs: 250 });
    await cluster.setConfigs(topic, NO_COMPACTION);
    this.transcript.push('let the broker compact the topic');
  }

  async addPartitions({ count }) {
    if (!(await this.hasTopic())) return;
    const { cluster, topic } = this.trial;
    const total = (await cluster.offsets(topic)).length + count;
    await cluster.addPartitions(topic, total);
    this.transcript.push(`raise the partitions to ${total}`);
  }

  async backup() {
    if (!(await this.hasTopic())) return;
    const { cluster, topic } = this.trial;
    const archive = Object.assign(await Archive.of(topic), { from: cluster.brokers });
    await archive.backup();
    this.saved = { archive, model: this.model.restored((await this.records()).map(rowOf)) };
    this.transcript.push('backup --once, to a new archive');
  }

  async loseCluster() {
    if (!this.saved) return;
    const { trial, saved } = this;
    if (await this.hasTopic()) await trial.cluster.deleteTopic(trial.topic);
    trial.cluster = trial.cluster === source ? target : source;
    await Object.assign(saved.archive, { to: trial.cluster.brokers }).restore();
    const seen = await trial.cluster.endOffsets(trial.topic);
    Object.assign(this, { model: saved.model, saved: undefined, seen });
    this.transcript.push('lose the cluster, and restore the last backup to another');
  }

  /** A killed run has no `exit`. Gives the number of records that the run added. */
  private async judge(exit) {
    const table = await this.trial.sql('SELECT id, version FROM t');
    const all = (await this.hasTopic()) ? await this.records() : [];
    const added = all.filter(({ partition, offset }) => offset >= (this.seen[partition] ?? 0));
    for (const { partition, offset } of added) this.seen[partition] = offset + 1;
    this.model.take(added.map(rowOf), table);
    if (exit === 0) this.model.finish(table);
    // No step hides a row from a poll, so no run has a reason to fail.
    else if (exit !== undefined) throw new Violation(3, `the import exited ${exit}`);
    return added.length;
  }

  private async records() {
    const { cluster, topic } = this.trial;
    return (await cluster.consume(topic, { uncommitted: true })).filter(isImported);
  }

  private async hasTopic() {
    return (await this.trial.cluster.listTopics()).includes(this.trial.topic);
  }

  private get now() {
    return `timestamptz '2024-01-01Z' + interval '${this.tick} seconds'`;
  }
}
