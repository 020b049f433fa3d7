import type { SchemaRecord, SchemaVersion } from '@topickeep/layout';
import { encryptsAlike } from '../decrypt/rules.ts';
import type { Config, SubjectConfig } from '../registry/read-subject.ts';
import { contextOf, idOf, placeOf, referredPlace } from '../registry/subject-names.ts';
import { meaningOf } from './meaning.ts';

/** A schema version as it was last archived. */
export interface Held {
  entry: SchemaVersion;
  /** The version as it was before each change of its encryption, which only a wipe can bring about. */
  earlier?: SchemaVersion[];
  /** The time of the first schema record that has this version with its present encryption. */
  ruledSince: number;
  /** A digest of the schema and its references, whose places may have been reused since. */
  meaning: string;
  /** The version that each of the schema's references pointed at. */
  refers: (Held | undefined)[];
  /** The time of the last schema record that has this version. */
  seenAt: number;
}

/**
 * A stretch of a registry's history in which no id changed its meaning, with every version that
 * the registry had meanwhile. A wiped registry gives its ids out again, and so begins a new life.
 */
export class Life {
  readonly clusterId: string;
  /** The time of the life's first schema record, or -Infinity for a cluster's first life. */
  readonly from: number;
  /** The time of the next life's first schema record. */
  until = Infinity;
  /** The time of the life's last schema record. */
  changedAt = -Infinity;
  config: Config = {};
  /** The subjects' settings in the last record, plus those of subjects that had gone by then. */
  subjects = new Map<string, SubjectConfig>();
  /** The versions of the last record. */
  current = new Set<Held>();
  private readonly held = new Map<string, Held>();
  private readonly meanings = new Map<string, string>();
  private readonly subjectSeenAt = new Map<string, number>();
  private sorted: Held[] | undefined;

  constructor(clusterId: string, from: number) {
    this.clusterId = clusterId;
    this.from = from;
  }

  /** Every version of the life, the most recently seen first. */
  get versions(): Held[] {
    return (this.sorted ??= [...this.held.values()].sort((a, b) => b.seenAt - a.seenAt));
  }

  /** Whether a subject had versions once, and has none in the last record. */
  hasLost(subject: string): boolean {
    return (this.subjectSeenAt.get(subject) ?? Infinity) < this.changedAt;
  }

  /** Whether a version was in the last record that has its subject. */
  endedItsSubject({ entry, seenAt }: Held): boolean {
    return this.subjectSeenAt.get(entry.subject) === seenAt;
  }

  /** Adds a record. Returns false and changes nothing if it gives a known id another meaning. */
  add(record: SchemaRecord, takenAt: number): boolean {
    const versions = this.resolve(record.versions);
    const differs = ({ entry, meaning }: Held): boolean =>
      (this.meanings.get(idOf(entry)) ?? meaning) !== meaning;
    if (versions.some(differs)) return false;
    this.current = new Set(versions.map((held) => this.keep(held, takenAt)));
    [this.changedAt, this.sorted] = [takenAt, undefined];
    this.keepSettings(record);
    return true;
  }

  /** Keeps one object for each version, so references from vanished versions still reach it. */
  private keep(held: Held, seenAt: number): Held {
    const key = keyOf(held.entry);
    const known = this.held.get(key);
    const isAlike = known && encryptsAlike(known.entry, held.entry);
    if (known && !isAlike) known.earlier = [...(known.earlier ?? []), known.entry];
    const ruledSince = isAlike ? known.ruledSince : seenAt;
    const kept = Object.assign(known ?? held, { entry: held.entry, seenAt, ruledSince });
    this.subjectSeenAt.set(held.entry.subject, seenAt);
    this.held.set(key, kept);
    this.meanings.set(idOf(held.entry), held.meaning);
    return kept;
  }

  private keepSettings({ compatibility, settings, subjects }: SchemaRecord): void {
    const gone = this.subjects.values().filter(({ subject }) => this.hasLost(subject));
    this.subjects = new Map([...gone, ...subjects].map((one) => [one.subject, one]));
    this.config = { compatibility, settings };
  }

  private resolve(versions: SchemaVersion[]): Held[] {
    const byPlace = new Map(versions.map((one) => [placeOf(one), one]));
    const resolved = new Map<SchemaVersion, Held>();
    const visit = (one: SchemaVersion): Held => {
      const held = resolved.get(one) ?? {
        entry: one,
        meaning: '',
        refers: [],
        seenAt: 0,
        ruledSince: 0,
      };
      if (resolved.has(one)) return held;
      resolved.set(one, held);
      const referred = one.references.map((reference) => {
        const inner = byPlace.get(placeOf(referredPlace(contextOf(one.subject), reference)));
        return inner && visit(inner);
      });
      held.refers = referred.map((inner) => inner && (this.held.get(keyOf(inner.entry)) ?? inner));
      held.meaning = this.meaningIn(one, referred);
      return held;
    };
    return versions.map(visit);
  }

  private meaningIn(one: SchemaVersion, referred: (Held | undefined)[]): string {
    const known = this.held.get(keyOf(one));
    // Reuse the known meaning if possible: records mostly repeat, and parsing them all is slow.
    const repeats =
      known?.entry.schema === one.schema &&
      known.entry.schemaType === one.schemaType &&
      // A reference that the backup could not follow is no sign of a change.
      referred.every((inner, n) => !inner || inner.meaning === known.refers[n]?.meaning);
    if (repeats) return known.meaning;
    return meaningOf(
      one,
      referred.map((inner) => inner?.meaning),
    );
  }
}

function keyOf(one: SchemaVersion): string {
  return `${placeOf(one)} id ${one.id}`;
}
