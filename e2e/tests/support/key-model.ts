// What the archive owes to encrypted records. The model sees the registry, and never the archive.
import { Violation } from '../../src/history/model/state.ts';

const ABOUT_READING = /^(keys|schemas)-/;

const isSameKey = (a, b) => a.encryptedKeyMaterial === b.encryptedKeyMaterial;
const namesOf = (records) => records.map(({ person }) => person.ssn).join(' ');

/** A record has `person`, `bytes`, `schemaId` and, if it is encrypted, its data `key`. */
export class KeyModel {
  /** The records that backups have seen. Those in `prunable` may have left the archive since. */
  records = [];
  prunable = new Set();
  schemaIds = new Set();
  keys = [];
  /** The keys that the same archive got from a cluster that has been lost since. */
  formerKeys = [];

  /** `hasOwnSubject` says that the topic's values are registered as `<topic>-value`. */
  constructor(hasOwnSubject) {
    this.hasOwnSubject = hasOwnSubject;
  }

  /** `state` is that of the registry, if the backup was given it. */
  backUp(records, state) {
    this.records = [...records];
    for (const { id } of state?.versions ?? []) this.schemaIds.add(id);
    this.keys.push(...structuredClone(state?.dataKeys ?? []));
  }

  prune() {
    this.prunable = new Set(this.records);
  }

  /** The model of the archive that goes on with a restored topic. */
  successor(isSameArchive) {
    const formerKeys = isSameArchive ? [...this.formerKeys, ...this.keys] : [];
    return Object.assign(new KeyModel(this.hasOwnSubject), { formerKeys });
  }

  /** `restored` are the target's records, and `unread` those that a new client got wrong. */
  judgeRestore(result, restored, unread) {
    const lacking = this.records.filter(
      (one) => !this.prunable.has(one) && !restored.includes(one),
    );
    if (result.exit === 0) {
      const noticeable = unread.filter((one) => !this.isUnnoticeable(one, restored));
      if (lacking.length > 0) throw new Violation(1, `the copy lacks ${namesOf(lacking)}`);
      if (noticeable.length > 0) throw new Violation(1, `no client reads ${namesOf(noticeable)}`);
    } else this.judgeFailure(result);
  }

  /** `verify` knows rules only from archived schemas. */
  judgeVerify(result) {
    if (result.exit !== 0) return this.judgeFailure(result);
    const keyless = this.records
      .filter((one) => !this.prunable.has(one) && this.schemaIds.has(one.schemaId))
      .filter((one) => !this.hasKey(one) && this.rivalsOf(one).length === 0)
      .filter(({ key }) => !this.formerKeys.some((former) => isSameKey(former, key)));
    if (keyless.length > 0) throw new Violation(1, `no key is archived for ${namesOf(keyless)}`);
  }

  private judgeFailure({ exit, findings = [], error }) {
    const isSound = (one) =>
      this.schemaIds.has(one.schemaId) && this.hasKey(one) && this.rivalsOf(one).length === 0;
    if (this.records.every(isSound) && !this.hasReplacedKey)
      throw new Violation(3, 'every schema and key is archived, and no key was replaced');
    const isNamed =
      exit === 3
        ? findings.some(({ kind, severity }) => severity === 'damage' && ABOUT_READING.test(kind))
        : exit === 2 && /version \d|schema/i.test(error.message);
    if (!isNamed) throw new Violation(2, 'the result names no key and no schema');
  }

  private get hasReplacedKey() {
    return this.keys.some((key) => this.rivalsOf({ key }).length > 0);
  }

  private hasKey({ key }) {
    return !key || this.keys.some((saved) => isSameKey(saved, key));
  }

  private rivalsOf({ key }) {
    const all = key ? [...this.formerKeys, ...this.keys] : [];
    return all.filter((saved) => saved.version === key.version && !isSameKey(saved, key));
  }

  /**
   * The two documented limits. Without the KMS, an archived key passes for an unseen one of its
   * version. And an unknown id is mere bytes, unless a subject or another record vouches for it.
   */
  private isUnnoticeable(record, restored) {
    const isKnown = ({ schemaId }) => this.schemaIds.has(schemaId);
    if (!isKnown(record)) return !this.hasOwnSubject && !restored.some(isKnown);
    return !this.hasKey(record) && this.rivalsOf(record).length > 0;
  }
}
