import type { Finding } from '@topickeep/contracts';
import type { DataKey, Kek } from '@topickeep/layout';
import { isErrorKind } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { RegistryHistory } from '../../history/registry-history.ts';
import type { Selected } from '../../history/used-ids.ts';
import { listSubjects } from '../../registry/read-registry.ts';
import type { Registry } from '../../registry/registry.ts';
import { KeyAudit, missingKeys } from '../audit/key-audit.ts';
import { lateKeys } from '../audit/replaced-keys.ts';
import { KeyApi } from '../key-api.ts';
import { choiceFindings } from './choice-findings.ts';
import * as report from './key-findings.ts';
import { planKeys } from './plan-keys.ts';
import { checkRenamed } from './renamed-keys.ts';
import { selectKeys, type RestoredTopic, type WantedKeys } from './select-keys.ts';
import { readTargetKeys } from './target-keys.ts';
import { writeKeys } from './write-keys.ts';

export interface KeyRequest {
  topics: (Selected & { target: string })[];
  registry: Registry | undefined;
  /** The operator has said that the keys need not be restored. */
  skip: boolean;
  /** Whether this is a standby's pass after its first, which follows soft deletions too. */
  laterPass: boolean;
  /** Whether the keys that earlier passes have put back can be taken to be there still. */
  trustsEarlier: boolean;
}

/** Nothing is written until `write`, which returns what the registry did not keep. */
export interface PlannedKeys {
  findings: Finding[];
  write(): Promise<Finding[]>;
}

/** Puts the keys that restored topics need into a registry, or says why they are not there. */
export class KeyRecovery {
  private readonly store: ObjectStore;
  private readonly audit: KeyAudit;
  /** The keys that have been seen in the target, so that a standby does not ask at each pass. */
  private readonly confirmed = new Set<string>();

  constructor(store: ObjectStore, schemas: RegistryHistory) {
    this.store = store;
    this.audit = new KeyAudit(store, schemas);
  }

  async plan(request: KeyRequest, signal?: AbortSignal): Promise<PlannedKeys> {
    await this.audit.refresh(signal);
    const blindSpots = request.skip ? [] : this.audit.blindSpots();
    if (!this.audit.isUsed) return nothingToWrite(blindSpots);
    const topics = await this.audit.audit(request.topics, false, signal);
    const encrypted = topics.filter(({ needs }) => needs.subjects.size > 0);
    const names = encrypted.map(({ contents }) => contents.topic);
    if (request.skip) {
      const api = request.registry && new KeyApi(request.registry, signal);
      return nothingToWrite([...report.leftAlone(names), ...(await checkRenamed(api, encrypted))]);
    }
    const lacking = [
      ...blindSpots,
      ...(encrypted.length > 0 ? this.audit.unreadable() : []),
      ...encrypted.flatMap(missingKeys),
      ...(await lateKeys({ store: this.store, signal }, encrypted, 'damage')),
      ...encrypted.flatMap(report.lostRules),
      ...(request.registry ? topics.flatMap(report.addedRules) : []),
    ];
    if (!request.registry) return nothingToWrite([...lacking, ...names.map(report.noRegistry)]);

    // Keys that no restored topic needs must not stop a restore that would otherwise be right.
    const excuse = (error: unknown): Finding[] => {
      if (encrypted.length > 0 || !isErrorKind(error, 'denied', 'refused')) throw error;
      return [report.notNeeded(error)];
    };
    const planning = this.planWrites(request, request.registry, topics, signal);
    const { findings, write } = await planning.catch((error) => nothingToWrite(excuse(error)));
    return { findings: [...lacking, ...findings], write: () => write().catch(excuse) };
  }

  private async planWrites(
    { laterPass, trustsEarlier }: KeyRequest,
    registry: Registry,
    topics: RestoredTopic[],
    signal?: AbortSignal,
  ): Promise<PlannedKeys> {
    if (!trustsEarlier) this.confirmed.clear();
    const selected = await selectKeys({ store: this.store, signal }, topics);
    const wanted = this.unconfirmed(selected);
    const doubts = [...choiceFindings(selected), ...report.deletedKeks(selected)];
    if (wanted.keks.length === 0) return nothingToWrite(doubts);
    const api = new KeyApi(registry, signal);
    const target = await readTargetKeys(api, {
      ...wanted,
      keys: wanted.keys.map(({ key }) => key),
    });
    if (!target) throw report.noKeyRoutes(registry.url);
    // Keys go in before schemas, so a subject without schemas is one that a killed restore left.
    const inUse = new Set(laterPass ? [] : await listSubjects(registry, signal));
    const mayDelete = (subject: string): boolean => !inUse.has(subject);
    const plan = planKeys(wanted, { ...target, url: registry.url, mayDelete });
    return {
      findings: [...report.planned(plan), ...doubts, ...plan.findings],
      write: async () => {
        const findings = await writeKeys(api, plan);
        for (const one of [...plan.settled.keks, ...plan.settled.keys])
          this.confirmed.add(markOf(one));
        return findings;
      },
    };
  }

  private unconfirmed({ keks, keys, orphans }: WantedKeys): WantedKeys {
    const open = keys.filter(({ key }) => !this.confirmed.has(markOf(key)));
    const names = new Set(open.map(({ kek }) => kek.name));
    return {
      keks: keks.filter((kek) => names.has(kek.name) || !this.confirmed.has(markOf(kek))),
      keys: open,
      orphans,
    };
  }
}

function markOf(one: Kek | DataKey): string {
  return JSON.stringify(one);
}

function nothingToWrite(findings: Finding[]): PlannedKeys {
  return { findings, write: async () => [] };
}
