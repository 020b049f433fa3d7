import { createHash } from 'node:crypto';
import type { GroupSnapshot } from '@topickeep/avro-codec';
import type { Finding } from '@topickeep/contracts';
import type { Kafka } from '@topickeep/kafka';
import {
  errorFinding,
  finding,
  isShortfall,
  listSnapshots,
  offsetsOf,
  readSnapshotIfSound,
  sampleNames,
  writeSnapshot,
} from '@topickeep/layout';
import { describeError, meter, pause, withSpan, type Logger } from '@topickeep/runtime';
import type { RegistrySave } from '@topickeep/schemas';
import type { ObjectStore } from '@topickeep/store';
import pLimit from 'p-limit';
import { createAclSaver } from './acl-saver.ts';
import { CarriedGroups } from './carried-groups.ts';
import { readGroups, type SnapshotSelection, type TakenSnapshot } from './read-groups.ts';
import { thinSnapshots } from './thin-snapshots.ts';

const THIN_EVERY_MS = 3600_000;

export interface SnapshotterOptions extends Partial<SnapshotSelection> {
  kafka: Kafka;
  store: ObjectStore;
  log: Logger;
  /** Archives the schema registry and its encryption keys beside each snapshot. */
  saveRegistry?(save: RegistrySave, signal?: AbortSignal): Promise<Finding[]>;
  /** Receives each snapshot, changed or not, before the snapshot goes into the history. */
  onSnapshot?(snapshot: TakenSnapshot, signal?: AbortSignal): Promise<void>;
}

export interface SnapshotResult {
  /** Undefined if nothing had changed, and so nothing was written. */
  key: string | undefined;
  takenAt: number;
  groups: number;
  /** The topics in which the snapshot has offsets. */
  topics: string[];
  findings: Finding[];
}

/** Keeps the history of group snapshots. With a topic selection, it also archives the ACLs. */
export class Snapshotter {
  /** The latest snapshot that was stored, or found unchanged. */
  last: SnapshotResult | undefined;
  /** Why the latest attempt failed, or undefined if it succeeded. */
  problem: string | undefined;
  private readonly options: SnapshotterOptions;
  private readonly oneAtATime = pLimit(1);
  private readonly saveAcls: ReturnType<typeof createAclSaver>;
  private readonly carried: CarriedGroups | undefined;
  private thinnedAt = 0;
  /** The newest snapshot in the store. */
  private stored: { key: string; digest: string } | undefined;

  constructor(options: SnapshotterOptions) {
    this.options = options;
    this.saveAcls = createAclSaver(options.kafka, options.store, options.log);
    this.carried = options.groups && new CarriedGroups(options.store, options.groups);
    // Until a complete snapshot exists, the age counts from start-up, so that an alert can fire.
    let wholeAt = Date.now();
    meter()
      .createObservableGauge('topickeep_groups_snapshot_age_seconds', {
        description: 'Time since all group offsets were last saved or found unchanged',
      })
      .addCallback((result) => {
        if (this.last && !this.last.findings.some(isShortfall)) wholeAt = this.last.takenAt;
        result.observe((Date.now() - wholeAt) / 1000);
      });
  }

  /** A snapshot that somebody asked for is `thorough`, and looks for new keys in every subject. */
  take(signal?: AbortSignal, thorough = true): Promise<SnapshotResult> {
    const takeNow = (): Promise<SnapshotResult> => this.takeNow(thorough, signal);
    return this.oneAtATime(() => withSpan('snapshot groups', {}, takeNow));
  }

  /** Archives the registry alone, which may have gained schemas and keys since the last snapshot. */
  async takeRegistry(signal?: AbortSignal): Promise<Finding[]> {
    if (!this.options.saveRegistry) return [];
    const { clusterId } = await this.options.kafka.describeCluster([], { signal });
    return this.oneAtATime(() => this.saveRegistry({ clusterId, thorough: true }, signal));
  }

  /** Takes a snapshot now and at every interval until the signal aborts. Failures are logged. */
  async run(intervalMs: number, signal: AbortSignal): Promise<void> {
    const { log } = this.options;
    while (!signal.aborted) {
      const startedAt = Date.now();
      try {
        const told = this.last?.findings.map(({ message }) => message) ?? [];
        const { key, groups, findings } = await this.take(signal, false);
        if (key) log.info('Saved the group offsets', { key, groups });
        for (const one of findings)
          if (isShortfall(one) || !told.includes(one.message)) log.warn(one.message);
      } catch (error) {
        this.problem = describeError(error);
        if (!signal.aborted) log.error('Cannot save the group offsets', { cause: this.problem });
      }
      await pause(startedAt + intervalMs - Date.now(), signal);
    }
  }

  private async takeNow(thorough: boolean, signal?: AbortSignal): Promise<SnapshotResult> {
    const { kafka, store, groups, topics, onSnapshot } = this.options;
    const snapshot = await readGroups(kafka, groups && topics && { groups, topics }, signal);
    await onSnapshot?.(snapshot, signal);
    if (topics) await this.saveAcls(snapshot.clusterId ?? '', signal);
    // An unchanged snapshot is not written again, so it must be known to be there still.
    if (!this.stored || !(await store.head(this.stored.key, { signal })))
      this.stored = await this.readNewest(signal);
    const whole = (await this.carried?.addTo(snapshot, signal)) ?? snapshot;
    const digest = digestOf(whole);
    const key =
      digest === this.stored?.digest ? undefined : await writeSnapshot(store, whole, signal);
    if (key) this.carried?.wrote(key);
    if (key) this.stored = { key, digest };
    this.problem = undefined;
    if (key && Date.now() - this.thinnedAt > THIN_EVERY_MS) await this.thin(signal);
    const findings = snapshot.missing?.length ? [partial(snapshot.missing)] : [];
    const clusterId = snapshot.clusterId ?? '';
    findings.push(...(await this.saveRegistry({ clusterId, thorough }, signal)));
    return (this.last = {
      key,
      takenAt: snapshot.takenAt,
      groups: snapshot.groups.length,
      topics: [...new Set(offsetsOf(snapshot).map(({ topic }) => topic))],
      findings,
    });
  }

  /** Turns a failure into a finding, so that a registry that is down does not fail the snapshot. */
  private async saveRegistry(save: RegistrySave, signal?: AbortSignal): Promise<Finding[]> {
    try {
      return (await this.options.saveRegistry?.(save, signal)) ?? [];
    } catch (error) {
      signal?.throwIfAborted();
      return [errorFinding('damage', 'schemas-not-saved', error)];
    }
  }

  private async readNewest(signal?: AbortSignal): Promise<Snapshotter['stored']> {
    const { store } = this.options;
    const newest = (await listSnapshots(store, signal)).at(-1);
    const snapshot = newest && (await readSnapshotIfSound(store, newest.key, signal));
    return snapshot && { key: newest.key, digest: digestOf(snapshot) };
  }

  /** Only warns on failure, because a backup without the right to delete is a valid set-up. */
  private async thin(signal?: AbortSignal): Promise<void> {
    const { store, log } = this.options;
    this.thinnedAt = Date.now();
    await thinSnapshots(store, signal).catch((error: unknown) =>
      log.warn('Old group snapshots were not thinned out', { cause: describeError(error) }),
    );
  }
}

function digestOf({ groups, topicIds, missing, carried }: GroupSnapshot): string {
  const offsets = groups.map(({ group, offsets }) => [
    group,
    offsets.map(({ topic, partition, offset, metadata }) => [topic, partition, offset, metadata]),
  ]);
  const content = JSON.stringify([
    offsets,
    [...(topicIds ?? [])],
    Boolean(missing?.length),
    [...(carried?.keys() ?? [])],
  ]);
  return createHash('sha256').update(content).digest('hex');
}

function partial(missing: string[]): Finding {
  return finding('damage', 'partial-snapshot', {
    message: `The group snapshot is partial: ${sampleNames(missing, 3)}`,
    nextStep: 'A restore takes the groups that it lacks from the last whole snapshot.',
  });
}
