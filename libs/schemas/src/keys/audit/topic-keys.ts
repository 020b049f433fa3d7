import type { SchemaVersion } from '@topickeep/layout';
import type { RecordPart } from '../../decode/value-decoder.ts';
import { encryptsAlike } from '../../decrypt/rules.ts';
import { candidatesFor } from '../../history/choose-meaning.ts';
import type { Held, Life } from '../../history/life.ts';
import { isShared, ownVersions } from '../../history/ownership.ts';
import { contextOf, idOf, splitSubject, subjectIn } from '../../registry/subject-names.ts';
import { madeAt, type ClusterKeys, type HeldKey } from '../cluster-keys.ts';
import type { KeyId, Series } from '../key-id.ts';
import { keyRulesOf, type KeyRule } from '../key-rules.ts';
import { topicIn } from '../key-subjects.ts';

/** A schema version with encryption rules, which a topic's keys or values may use. */
export interface Encrypting {
  held: Held;
  /** The version with these rules. After a wipe, its id may have come back with others, or none. */
  entry: SchemaVersion;
  rules: KeyRule[];
  /** Whether the id comes back in a restore with other encryption than this, or none. */
  isLost: boolean;
  /** If the id had no encryption before, the time of the first schema record with these rules. */
  addedAt?: number;
}

/** What the archive has for one topic: the encrypting schemas, and the keys of its registry. */
export class TopicKeys {
  readonly topic: string;
  /** The keys of the topic's cluster, and of any that it was restored from. */
  readonly clusters: ClusterKeys[];
  private readonly lives: Life[];
  private readonly owned: Partial<Record<RecordPart, Encrypting[]>> = {};
  private madeBefore = Infinity;

  constructor(topic: string, lives: Life[], clusters: ClusterKeys[]) {
    this.topic = topic;
    this.lives = lives;
    this.clusters = clusters;
  }

  /** Gives a view in which `find` has only the keys that were made before a time. */
  before(time: number): TopicKeys {
    const earlier = new TopicKeys(this.topic, this.lives, this.clusters);
    earlier.madeBefore = time;
    return earlier;
  }

  /** The encrypting versions of the topic's own subject. */
  own(part: RecordPart): Encrypting[] {
    return (this.owned[part] ??= encrypting(this.ownVersions(part)));
  }

  /** The encrypting versions that an id may stand for. A subject named for the topic counts first. */
  byId(part: RecordPart, id: number): Encrypting[] {
    const own = new Set(this.ownVersions(part));
    const all = candidatesFor(this.lives, `${this.topic}-${part}`, id)
      .map(({ held }) => held)
      .filter((held) => own.has(held) || isShared(held.entry.subject));
    const named = all.filter(({ entry }) => topicIn(entry.subject) === this.topic);
    return encrypting(named.length > 0 ? named : all);
  }

  /** The subjects under which a client may have stored the keys of a version that it used here. */
  subjectsOf({ subject }: Pick<SchemaVersion, 'subject'>, part: RecordPart): string[] {
    // The client may have named the subject without its context, or by an alias.
    const names = [splitSubject(subject).name];
    if (topicIn(subject) !== this.topic) names.push(`${this.topic}-${part}`);
    return [...new Set(names.flatMap((name) => [subjectIn(contextOf(subject), name), name]))];
  }

  /** Finds the archived keys that have had an id, under any subject that the client may have used. */
  find(id: KeyId, part: RecordPart): HeldKey[] {
    return this.subjectsOf(id, part)
      .flatMap((subject) => this.clusters.flatMap((cluster) => cluster.at({ ...id, subject })))
      .filter((held) => madeAt(held) < this.madeBefore);
  }

  /** Whether the archive has some version of a rule's key. */
  hasAny(rule: Series, part: RecordPart): boolean {
    return this.subjectsOf(rule, part).some((subject) =>
      this.clusters.some((cluster) => cluster.hasSeries({ ...rule, subject })),
    );
  }

  private ownVersions(part: RecordPart): Held[] {
    return this.lives.flatMap((life) => ownVersions(life, [`${this.topic}-${part}`]));
  }
}

export function encrypting(versions: Held[]): Encrypting[] {
  const byId = Map.groupBy(versions, ({ entry, meaning }) => `${idOf(entry)} ${meaning}`);
  return [...byId.values()].flatMap(encryptingOfId);
}

/** Takes the versions that have had one id and one schema. A restore brings back the last seen. */
function encryptingOfId(same: Held[]): Encrypting[] {
  const restored = same.reduce((a, b) => (b.seenAt > a.seenAt ? b : a));
  const all = same
    .flatMap((held) => [held.entry, ...(held.earlier ?? [])].map((entry) => ({ held, entry })))
    .map((one) => ({ ...one, rules: keyRulesOf(one.entry) }));
  const wasPlain = all.some(({ rules }) => rules.length === 0);
  return all
    .filter(({ rules }) => rules.length > 0)
    .map((one) => {
      const isLost = !encryptsAlike(one.entry, restored.entry);
      return { ...one, isLost, addedAt: wasPlain && !isLost ? one.held.ruledSince : undefined };
    });
}
