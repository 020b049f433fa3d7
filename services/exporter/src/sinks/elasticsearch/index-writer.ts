import { TopickeepError } from '@topickeep/runtime';
import type { ValueType } from '@topickeep/schemas';
import type { Row } from '../../decode/rows.ts';
import type { SourcePartition } from '../../source/source.ts';
import type { SinkContext } from '../sink-kind.ts';
import type { Batch, Destination, Receipt } from '../sink.ts';
import { sendBulk } from './bulk.ts';
import type { Claimed, Claims } from './claims.ts';
import type { Cluster } from './cluster.ts';
import { proveStale, type Conflict, type Witnesses } from './conflicts.ts';
import { DeleteMarks } from './delete-marks.ts';
import { operationOf, type Operation, type Versioning } from './documents.ts';
import { hashOf } from '../hash.ts';
import type { LaterRecords } from './later-records.ts';
import { followSchema } from './mappings.ts';
import type { SeenKeys } from './seen-keys.ts';
import { lineageOf, objectionTo, type Claimant, type Stamp } from './stamp.ts';

/** The look that follows one batch also serves the next, if that comes within this time. */
const FRESH_MS = 100;
const ACTION_LINE_BYTES = 70;

/** What all the indices of a sink share. */
export interface Shared extends Omit<SinkContext, 'url'> {
  cluster: Cluster;
  claims: Claims;
  later: LaterRecords;
  seenKeys: SeenKeys;
}

/** Writes one topic to one index, for as long as both keep their identity. */
export class IndexWriter implements Destination<Operation> {
  readonly name: string;
  readonly id: string;
  claimant: Claimant;
  private readonly shared: Shared;
  /** The name that is written to, which may be an alias. */
  private readonly target: string;
  private readonly versioning: Versioning;
  private readonly scope: number;
  private readonly marks = new DeleteMarks();
  private readonly mapped = new WeakSet<ValueType>();
  private index: Claimed;
  private confirmedAt = 0;
  private movedKey: number[] | undefined;

  constructor(shared: Shared, target: string, index: Claimed, claimant: Claimant) {
    const { ignoreKeys } = claimant;
    this.name = `index ${target}`;
    this.id = `${index.uuid}/${lineageOf(index.stamp)}/${ignoreKeys ? 'offsets' : 'keys'}`;
    [this.shared, this.target, this.index, this.claimant] = [shared, target, index, claimant];
    const { versionBase, versionBy: by } = index.stamp;
    this.versioning = { base: BigInt(versionBase), by, ignoreKeys };
    this.scope = hashOf(this.id);
  }

  prepare(row: Row, where: SourcePartition): Operation {
    return operationOf(row, where, this.versioning);
  }

  sizeOf({ id, document }: Operation): number {
    return ACTION_LINE_BYTES + id.length + (document?.length ?? 0);
  }

  async write(batch: Batch<Operation>, signal: AbortSignal): Promise<Receipt> {
    const { items: operations } = batch;
    const isByOffset = this.versioning.by === 'offset';
    if (isByOffset && this.claimant.source.partitions.length > 1) this.watchKeys(batch);
    const hasNews = this.marks.cover(batch) || this.movedKey !== undefined;
    if (hasNews || Date.now() - this.confirmedAt > FRESH_MS) await this.confirm(signal);
    await this.mapFields(operations, signal);
    const request = { operations, orEqual: !isByOffset, decrypts: this.claimant.decrypts };
    const { answers, conflicts } = await sendBulk(
      this.shared.cluster,
      this.target,
      request,
      signal,
    );
    // The server creates a deleted index by itself, so its answer does not show where the batch went.
    await this.confirm(signal);
    if (isByOffset && conflicts.length > 0) await this.settle(conflicts, batch, signal);
    return { answers };
  }

  private watchKeys({ where: { partition }, items }: Batch<Operation>): void {
    for (const operation of items) {
      if (!operation.key) continue;
      const other = this.shared.seenKeys.note(this.scope, partition, operation);
      if (other !== undefined) this.movedKey ??= [other, partition].sort((a, b) => a - b);
    }
  }

  /** Brings the stamp up to date, and throws if this topic may no longer write to the index. */
  private async confirm(signal: AbortSignal): Promise<void> {
    const { claims } = this.shared;
    const change = (stamp: Stamp): Stamp => this.amend(stamp);
    this.confirmedAt = 0;
    this.index = await claims.confirm(this.target, this.index, change, signal);
    if (objectionTo(this.index.stamp, this.claimant)) {
      // A new claim is refused with the reason, and with a base that is high enough.
      await claims.claim(this.target, this.claimant, signal);
      throw new TopickeepError('conflict', `The ${this.name} has changed hands`);
    }
    this.confirmedAt = Date.now();
  }

  private amend(given: Stamp): Stamp {
    let stamp = this.marks.addTo(given);
    if (!this.claimant.isArchive && !stamp.live) stamp = { ...stamp, live: true };
    // The next run may not see both records again, so the index has to remember this.
    return this.movedKey && !stamp.movedKey ? { ...stamp, movedKey: this.movedKey } : stamp;
  }

  private async mapFields(operations: Operation[], signal: AbortSignal): Promise<void> {
    for (const { type } of operations) {
      if (!type || this.mapped.has(type)) continue;
      await followSchema(this.shared, this.index.name, type, signal);
      this.mapped.add(type);
    }
  }

  private async settle(
    conflicts: Conflict[],
    batch: Batch<Operation>,
    signal: AbortSignal,
  ): Promise<void> {
    const { shared, index, target: name, scope } = this;
    const witnesses: Witnesses = {
      ...{ ...shared, index, name },
      seen: (id) => shared.seenKeys.find(scope, id),
      highest: () => shared.claims.highestIn(index, signal),
    };
    const operations = await proveStale(conflicts, batch, witnesses, signal);
    if (operations.length === 0) return;
    const request = { operations, orEqual: true, decrypts: this.claimant.decrypts };
    const { answers } = await sendBulk(shared.cluster, name, request, signal);
    for (const answer of answers.values()) {
      if (!('cause' in answer)) continue;
      throw new TopickeepError(answer.kind === 'again' ? 'unavailable' : 'damaged', answer.cause);
    }
  }
}
