import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, sampleNames, topicFolder } from '@topickeep/layout';
import type { ArchiveReader, TopicContents } from '@topickeep/layout';
import { isErrorKind, type TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import pLimit from 'p-limit';
import { chooseLives } from '../../history/choose-lives.ts';
import type { Life } from '../../history/life.ts';
import { isShared, ownedBy, subjectNames } from '../../history/ownership.ts';
import { RegistryHistory } from '../../history/registry-history.ts';
import { storedTimes } from '../../history/span.ts';
import type { Selected } from '../../history/used-ids.ts';
import { PARALLEL } from '../../registry/read-registry.ts';
import { ArchivedKeys } from '../archived-keys.ts';
import { madeAt } from '../cluster-keys.ts';
import type { KeyRule } from '../key-rules.ts';
import { inheritedKeys } from './inherited-keys.ts';
import { findNeeds, noNeeds, type Audited } from './key-needs.ts';
import { lateKeys, replacedKeys } from './replaced-keys.ts';
import { encrypting, TopicKeys, type Encrypting } from './topic-keys.ts';

/** Holds archived topics against the archived keys. It needs no registry and no KMS. */
export class KeyAudit {
  readonly schemas: RegistryHistory;
  private readonly store: ObjectStore;
  private readonly keys: ArchivedKeys;
  /** Why the rest of the records cannot be opened, such as an archive key that is not given. */
  private barred: TopickeepError | undefined;
  private encryptingIn = new Map<Life, Encrypting[]>();

  constructor(store: ObjectStore, schemas = new RegistryHistory(store)) {
    this.store = store;
    this.schemas = schemas;
    this.keys = new ArchivedKeys(store);
  }

  /** Call this after listing the segments, so that a key is never missed for being newer. */
  async refresh(signal?: AbortSignal): Promise<void> {
    this.barred = undefined;
    try {
      await this.schemas.refresh(signal);
      await this.keys.refresh(signal);
    } catch (error) {
      if (!isErrorKind(error, 'refused', 'denied')) throw error;
      this.barred = error;
    }
    const lives = this.schemas.livesOf();
    this.encryptingIn = new Map(lives.map((life) => [life, encrypting(life.versions)]));
  }

  /**
   * Whether a topic may need a key that is not archived, or one of two. If not, its records need no
   * look. None of them was archived before `storedFrom`.
   */
  isInDoubt(topic: string, clusterId = '', storedFrom = 0): boolean {
    const cluster = this.keys.of(clusterId);
    const isSettled = (rule: KeyRule): boolean => {
      const [only, other] = cluster?.at({ ...rule, version: 1 }) ?? [];
      return rule.expiryDays === 0 && only !== undefined && !other && madeAt(only) <= storedFrom;
    };
    return this.mayServe(topic, this.schemas.livesOf()).some(
      ({ rules }) => !rules.every(isSettled),
    );
  }

  /** Names the generations that need keys which the archive lacks. `whole` reads every record. */
  async check(
    generations: TopicContents[],
    whole: boolean,
    signal?: AbortSignal,
  ): Promise<Finding[]> {
    const selected = generations
      .filter((one) => this.isInDoubt(one.topic, one.record?.clusterId, storedTimes(one)?.first))
      .map((contents) => ({ contents, partitions: [...contents.segments.keys()], filter: {} }));
    const audited = await this.audit(selected, whole, signal);
    return [
      ...[...this.blindSpots(), ...this.unreadable(), ...audited.flatMap(missingKeys)],
      // A restore can be told to accept these, but they would fail every check until a pruning.
      ...(await lateKeys({ store: this.store, signal }, audited, 'warning')),
      ...audited.flatMap(replacedKeys),
    ];
  }

  audit<T extends Selected>(
    selected: T[],
    whole: boolean,
    signal?: AbortSignal,
  ): Promise<(T & Audited)[]> {
    const reader = { store: this.store, signal };
    return pLimit(PARALLEL).map(selected, async (one) => ({
      ...one,
      ...(await this.auditOne(reader, one, whole)),
    }));
  }

  /** Whether any archived schema has an encryption rule, or any key is archived. */
  get isUsed(): boolean {
    return !this.keys.isEmpty || this.encryptingIn.values().some((all) => all.length > 0);
  }

  /** Says so if the newest schemas cannot be read, as their rules are then unknown. */
  blindSpots(): Finding[] {
    const error = this.barred ?? this.schemas.unread.find(({ until }) => until === Infinity)?.error;
    if (!error) return [];
    const found = errorFinding(this.isUsed ? 'damage' : 'warning', 'keys-unreadable', error);
    return [
      { ...found, message: `It is unknown which topics have encrypted fields: ${found.message}` },
    ];
  }

  /** Reports the key records that are damaged or frozen. */
  unreadable(): Finding[] {
    return this.keys.unread.map(({ key, error }) => ({
      ...errorFinding('damage', 'keys-unreadable', error, { object: key }),
      message: `Encryption keys that only one record had may be missing: ${error.message}`,
      nextStep:
        'Put it back or thaw it. Otherwise delete it: a backup archives again what the registry still has.',
    }));
  }

  private async auditOne(reader: ArchiveReader, one: Selected, whole: boolean): Promise<Audited> {
    const { topic, record } = one.contents;
    const { lives, originals } = await chooseLives(reader, this.schemas, one.contents, one.filter);
    const clusterIds = new Set([...lives.map(({ clusterId }) => clusterId), record?.clusterId]);
    const clusters = [...clusterIds].flatMap((id) => this.keys.of(id ?? '') ?? []);
    const inherited = inheritedKeys(one.contents, originals, clusters);
    const keys = new TopicKeys(topic, lives, [...inherited, ...clusters]);
    const mayEncrypt = this.mayServe(topic, lives).length > 0;
    return {
      ...one,
      keys,
      needs: mayEncrypt ? await findNeeds(reader, one, keys, whole) : noNeeds(),
    };
  }

  /** The encrypting versions of the topic's own subjects, and of those that may serve any topic. */
  private mayServe(topic: string, lives: Life[]): Encrypting[] {
    return lives.flatMap((life) => {
      const all = this.encryptingIn.get(life) ?? [];
      const isOwn = all.length > 0 ? ownedBy(life, subjectNames(topic)) : () => false;
      return all.filter(({ held }) => isShared(held.entry.subject) || isOwn(held.entry.subject));
    });
  }
}

export function missingKeys({ contents, needs }: Audited): Finding[] {
  if (needs.missing.size === 0) return [];
  return [
    finding('damage', 'keys-missing', {
      topic: contents.topic,
      message: `${topicFolder(contents)} has a schema with an encryption rule, and the archive lacks the key ${sampleNames([...needs.missing], 3)}`,
      nextStep:
        'Run a backup with --schema-registry while the registry has the key. Without it, the encrypted fields cannot be read.',
    }),
  ];
}
