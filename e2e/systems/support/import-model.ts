// Which row versions a topic is owed. The model knows the table, and what the Java client read.
import { Violation } from '../../src/history/model/state.ts';

const versionOf = ({ id, version }) => `${id}v${version}`;

function describeRows(rows) {
  return `${rows.length} rows (${rows.slice(0, 8).map(versionOf).join(' ')})`;
}

/** One life of the topic. */
export class ImportModel {
  /** The rows that the topic has been given in this pass, whether or not it still has them. */
  given = [];
  /** Rows that a restored topic's source had lost before the backup. They may come, or not. */
  optional = [];
  /** Whether the next run begins a new pass over the whole table. */
  isPassOver = false;
  /** Whether the records know more than the note, as after a kill or a restore. */
  isNoteBehind = false;
  /** Whether Kafka has deleted records that alone told which rows the topic was given. */
  isInDoubt = false;
  isWarned = false;

  /** With `usesDigests`, only the records tell apart the rows that share a position. */
  constructor(mode, usesDigests) {
    Object.assign(this, { mode, usesDigests });
  }

  /** The model of a topic that is restored from a backup of these rows. */
  restored(rows) {
    const kept = new Set(rows.map(versionOf));
    const isKept = (row) => kept.has(versionOf(row));
    return Object.assign(new ImportModel(this.mode, this.usesDigests), {
      given: this.given.filter(isKept),
      optional: [...this.optional, ...this.given.filter((row) => !isKept(row))],
      isNoteBehind: true,
    });
  }

  loseRecords() {
    this.isInDoubt ||= this.isNoteBehind || this.usesDigests;
  }

  /** Without a unique key, an updated row at the position looks like a new row with its id. */
  changeKeylessRows() {
    this.isInDoubt ||= this.isNoteBehind && this.mode === 'id';
  }

  /** Takes in the rows that a run has added to the topic, however it ended. */
  take(added, table) {
    if (added.length === 0) return;
    this.isPassOver ||= this.mode === 'whole' && this.beginsPass(added, table);
    if (this.isPassOver) Object.assign(this, { given: [], optional: [], isPassOver: false });
    const current = new Set(table.map(versionOf));
    const foreign = added.filter((row) => !current.has(versionOf(row)));
    if (foreign.length > 0) throw new Violation(1, `the table has no ${describeRows(foreign)}`);

    const nameOf = this.mode === 'id' ? ({ id }) => String(id) : versionOf;
    const earlier = new Set(this.isInDoubt && this.isWarned ? [] : this.given.map(nameOf));
    const repeats = added.filter((row) => earlier.has(nameOf(row)) || !earlier.add(nameOf(row)));
    if (repeats.length > 0) throw new Violation(1, `${describeRows(repeats)} came twice`);
    this.given.push(...added);
    this.isNoteBehind = true;
  }

  /** Call this after `take`, for a run that exited 0. */
  finish(table) {
    // Only a timestamp shows that a row has changed since this pass took it.
    const seesUpdates = this.mode === 'time' || this.mode === 'both';
    const nameOf = seesUpdates ? versionOf : ({ id }) => String(id);
    const had = new Set(this.isPassOver ? [] : [...this.given, ...this.optional].map(nameOf));
    const lacking = table.filter((row) => !had.has(nameOf(row)));
    if (lacking.length > 0) throw new Violation(1, `the topic lacks ${describeRows(lacking)}`);
    this.isPassOver = this.mode === 'whole';
    this.isInDoubt &&= this.usesDigests;
    this.isNoteBehind = this.isWarned = false;
  }

  /** A killed or restored pass that lacks no row is over too, and the next one repeats its rows. */
  private beginsPass(added, table) {
    const ids = new Set([...this.given, ...this.optional].map(({ id }) => id));
    const versions = new Set(this.given.map(versionOf));
    return (
      table.every(({ id }) => ids.has(id)) && added.some((row) => versions.has(versionOf(row)))
    );
  }
}
