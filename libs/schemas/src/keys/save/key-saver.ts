import type { Finding } from '@topickeep/contracts';
import { errorFinding, finding, sampleNames, type KeyRecord } from '@topickeep/layout';
import { TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import pLimit from 'p-limit';
import { PARALLEL } from '../../registry/read-registry.ts';
import type { Registry } from '../../registry/registry.ts';
import { ArchivedKeys } from '../archived-keys.ts';
import { ClusterKeys } from '../cluster-keys.ts';
import { KeyApi } from '../key-api.ts';
import { describeKey, slotOf } from '../key-id.ts';
import type { KeyRule } from '../key-rules.ts';
import { awaitedKeys } from './awaited-keys.ts';
import { findKekChanges, type KekChanges, type Visit } from './kek-changes.ts';
import { Turns } from './turns.ts';

/** A routine save reads this many known KEKs, subjects and keys again: 1,000 requests or so. */
const REREAD_PER_SAVE = 100;
/** Each failure may have waited out its retries, so a save does not try every KEK of many. */
const MOST_FAILURES = 8;

export interface KeySave {
  clusterId: string;
  /** The encryption rules of every schema in the registry. */
  rules: KeyRule[];
  /** Lists the versions of every subject, and so finds keys that no rule has led to. */
  thorough: boolean;
}

/** Archives the changes to a registry's encryption keys. */
export class KeySaver {
  private readonly registry: Registry;
  private readonly archive: ArchivedKeys;
  private readonly keks = new Turns(REREAD_PER_SAVE);
  private readonly subjects = new Turns(REREAD_PER_SAVE);
  private readonly keys = new Turns(REREAD_PER_SAVE);

  constructor(registry: Registry, store: ObjectStore) {
    this.registry = registry;
    this.archive = new ArchivedKeys(store);
  }

  /** Keys that cannot be read are damage, unless no schema uses any. */
  async save(request: KeySave, signal?: AbortSignal): Promise<Finding[]> {
    const notSaved = (error: unknown): Finding => {
      const severity = request.rules.length > 0 ? 'damage' : 'warning';
      const found = errorFinding(severity, 'keys-not-saved', error);
      return { ...found, message: `Encryption keys were not archived: ${found.message}` };
    };
    try {
      const { gone, failures } = await this.saveChanges(request, signal);
      return [...gone, ...failures.map(notSaved)];
    } catch (error) {
      signal?.throwIfAborted();
      return [notSaved(error)];
    }
  }

  private async saveChanges(
    request: KeySave,
    signal?: AbortSignal,
  ): Promise<{ gone: Finding[]; failures: unknown[] }> {
    const { clusterId, rules } = request;
    const listed = await new KeyApi(this.registry, signal).listKeks();
    if (!listed) return { gone: [], failures: rules.length > 0 ? [this.noKeyRoutes(rules)] : [] };
    await this.archive.refresh(signal);
    const archived = this.archive.of(clusterId);
    const visits = this.planVisits(request, listed, archived ?? new ClusterKeys(clusterId));
    const { changes, failures } = await this.visitAll(visits, signal);
    const record = {
      clusterId,
      keks: changes
        .values()
        .flatMap(({ kek }) => (kek ? [kek] : []))
        .toArray(),
      dataKeys: [...changes.values()].flatMap(({ keys }) => keys),
    };
    // Even an empty record says something: the rules' keys were looked for, and there are none yet.
    const isFirst = !archived && rules.length > 0 && failures.length === 0;
    if (record.keks.length > 0 || isFirst) await this.archive.append(record, signal);
    for (const [name, one] of changes) this.markRead(name, one);
    return { gone: goneFindings(record), failures };
  }

  private planVisits(
    { rules, thorough }: KeySave,
    listed: Map<string, boolean>,
    archived: ClusterKeys,
  ): Visit[] {
    const keys = archived.current().filter(({ subject }) => this.registry.reaches(subject));
    const perSave = thorough ? Infinity : undefined;
    const subjects = this.subjects.pick(keys.map(subjectTurn), perSave);
    const relisted = keys.filter((key) => subjects.has(subjectTurn(key)));
    const slots = this.keys.pick(relisted.map(slotOf));
    const awaited = Map.groupBy(awaitedKeys(rules, keys, Date.now()), ({ kekName }) => kekName);
    const known = [...archived.keks.values()].filter(({ gone }) => !gone).map(({ name }) => name);
    const names = new Set([
      ...this.keks.pick([...listed.keys(), ...known], perSave),
      ...listed.keys().filter((name) => !archived.keks.has(name)),
      ...relisted.map(({ kekName }) => kekName),
      ...awaited.keys(),
    ]);
    const byKek = Map.groupBy(keys, ({ kekName }) => kekName);
    return [...names].map((name) => ({
      name,
      isHidden: listed.get(name) ?? false,
      archived: { kek: archived.keks.get(name), keys: byKek.get(name) ?? [] },
      awaited: awaited.get(name) ?? [],
      relists: (subject) => subjects.has(subjectTurn({ kekName: name, subject })),
      rereads: (key) => slots.has(slotOf(key)),
    }));
  }

  /** A KEK that cannot be read does not keep the others out of the archive. */
  private async visitAll(
    visits: Visit[],
    signal?: AbortSignal,
  ): Promise<{ changes: Map<string, KekChanges>; failures: unknown[] }> {
    const changes = new Map<string, KekChanges>();
    const failures: unknown[] = [];
    const limit = pLimit(PARALLEL);
    await pLimit(PARALLEL).map(visits, async (visit) => {
      if (failures.length >= MOST_FAILURES) return;
      const failed = new AbortController();
      const stop = AbortSignal.any([failed.signal, ...(signal ? [signal] : [])]);
      try {
        changes.set(
          visit.name,
          await findKekChanges(new KeyApi(this.registry, stop, limit), visit),
        );
      } catch (error) {
        failed.abort();
        signal?.throwIfAborted();
        failures.push(error);
      }
    });
    return { changes, failures };
  }

  private markRead(kekName: string, { visited }: KekChanges): void {
    this.keks.markRead(kekName);
    for (const subject of visited.subjects)
      this.subjects.markRead(subjectTurn({ kekName, subject }));
    for (const id of visited.keys) this.keys.markRead(slotOf(id));
  }

  private noKeyRoutes(rules: KeyRule[]): TopickeepError {
    const subjects = sampleNames([...new Set(rules.map(({ subject }) => subject))]);
    return new TopickeepError(
      'not-found',
      `${this.registry.url} has no /dek-registry routes, though there is an encryption rule for ${subjects}`,
      { nextStep: 'Give the URL that the producers use, and let a proxy pass those routes.' },
    );
  }
}

function subjectTurn({ kekName, subject }: { kekName: string; subject: string }): string {
  return JSON.stringify([kekName, subject]);
}

function goneFindings({ dataKeys }: KeyRecord): Finding[] {
  const gone = dataKeys.filter((key) => key.gone).map(describeKey);
  if (gone.length === 0) return [];
  return [
    finding('warning', 'keys-gone', {
      message: `The registry no longer has the key ${sampleNames(gone, 3)}. The archive keeps it, and a restore brings it back`,
      nextStep:
        'If it was deleted to make records unreadable, see "Deleted keys" in docs/field-encryption.md.',
    }),
  ];
}
