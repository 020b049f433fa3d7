import type { PartitionOwner } from '@topickeep/consumer';
import type { Finding } from '@topickeep/contracts';
import type { SourcePartition } from '../source/source.ts';
import type { Pipeline } from './context.ts';
import { PartitionExport } from './partition-export.ts';

/** An owned partition has an export for each topic id, as a recreated topic starts anew. */
export type Owner = PartitionOwner<Map<string, PartitionExport>>;

/** The source's partitions at the last look, and those of them that this exporter owns. */
export class Share {
  all: SourcePartition[] = [];
  unreadable: Finding[] = [];
  private readonly pipeline: Pipeline;
  private readonly owner: Owner;
  private endedAssignment: number | undefined;

  constructor(pipeline: Pipeline, owner: Owner) {
    this.pipeline = pipeline;
    this.owner = owner;
  }

  async look(signal: AbortSignal): Promise<void> {
    ({ partitions: this.all, findings: this.unreadable } =
      await this.pipeline.source.partitions(signal));
    this.pipeline.destinations.update(this.all);
  }

  /** Returns the exports of the owned partitions, each with the offsets of the last look. */
  owned(): PartitionExport[] {
    return this.all.flatMap((where) => {
      const byTopicId = this.owner.get(where);
      if (!byTopicId) return [];
      const isOwned = (): boolean => this.owner.get(where) === byTopicId && this.isSettled();
      const known =
        byTopicId.get(where.topicId) ?? new PartitionExport(this.pipeline, where, isOwned);
      byTopicId.set(where.topicId, known);
      known.where = where;
      return known;
    });
  }

  /** Lets no batch start while the group is moving on from its current assignment. */
  endAssignment(): void {
    this.endedAssignment = this.owner.assignments;
  }

  /** By topic, the offsets that wait in the owned partitions. */
  lag(): Map<string, number> {
    const lag = new Map<string, number>();
    for (const { where, next } of this.owned())
      lag.set(where.topic, (lag.get(where.topic) ?? 0) + Math.max(where.end - next, 0));
    return lag;
  }

  /** A lake fences a stale exporter itself. Other sinks are written only by a sure owner. */
  private isSettled(): boolean {
    const { member, assignments } = this.owner;
    if (!member || !this.pipeline.positions) return true;
    return member.confirmed && assignments !== this.endedAssignment;
  }
}
