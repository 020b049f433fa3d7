/**
 * A version conflict is harmless only if the index has that very record, or a later record of its
 * key. This proves one or the other, because any other conflict hides an update.
 */
import { logRange, partitionName } from '@topickeep/kafka';
import { TopickeepError } from '@topickeep/runtime';
import type { SourcePartition } from '../../source/source.ts';
import type { SinkContext } from '../sink-kind.ts';
import type { Batch } from '../sink.ts';
import type { Claimed } from './claims.ts';
import type { Cluster } from './cluster.ts';
import type { Operation } from './documents.ts';
import { HORIZON, type LaterRecords } from './later-records.ts';
import type { Sighting } from './seen-keys.ts';
import { baseAbove } from './stamp.ts';
import { firstDiffering } from './stored-documents.ts';

export interface Conflict {
  operation: Operation;
  /** The version that the index has. */
  current: bigint;
}

export interface Witnesses extends Pick<SinkContext, 'kafka' | 'source'> {
  cluster: Cluster;
  later: LaterRecords;
  index: Claimed;
  /** The name that is written to, as an alias may route. */
  name: string;
  seen: (id: string) => Sighting | undefined;
  /** Reads the highest version in the index. */
  highest: () => Promise<bigint>;
}

/** Throws for a conflict that hides an update. Returns what cannot be compared, to be written over. */
export async function proveStale(
  all: Conflict[],
  batch: Batch<Operation>,
  witnesses: Witnesses,
  signal: AbortSignal,
): Promise<Operation[]> {
  const { cluster, index, name } = witnesses;
  // Of the operations on one document only the last counts, and it has an answer of its own.
  const lastOf = new Map(batch.items.map((operation) => [operation.id, operation]));
  const conflicts = all.filter(({ operation }) => lastOf.get(operation.id) === operation);
  const isEqual = ({ operation, current }: Conflict): boolean => current === operation.version;
  await proveSuperseded(
    conflicts.filter((one) => !isEqual(one)),
    batch,
    witnesses,
    signal,
  );
  const equal = conflicts.filter(isEqual).map(({ operation }) => operation);
  if (!index.keepsSource) return equal;
  const operation = await firstDiffering(cluster, name, equal, signal);
  if (!operation) return [];
  throw await hiddenUpdate(batch.where, witnesses, { operation, current: operation.version });
}

async function proveSuperseded(
  conflicts: Conflict[],
  { where: given, items }: Batch<Operation>,
  witnesses: Witnesses,
  signal: AbortSignal,
): Promise<void> {
  const { index, kafka, later, seen } = witnesses;
  const { isArchive } = witnesses.source;
  const base = BigInt(index.stamp.versionBase);
  const from = items[0]?.offset ?? 0;
  // The live export has seen records that an archive lacks, and has made these checks itself.
  const mayBeAhead = isArchive && index.stamp.live === true;
  let where = given;
  for (const conflict of conflicts) {
    const { id, key, timestamp } = conflict.operation;
    const offset = Number(conflict.current - base);
    const other = seen(id);
    if (other?.offset === offset && other.timestamp > timestamp) continue;
    // Another exporter may have written records that came after this one's last look.
    if (offset >= where.end && !isArchive)
      where = { ...where, ...(await logRange(kafka, where, { signal })) };
    const isInLog = key && offset < where.end;
    if (isInLog && offset - from > HORIZON) continue;
    const found = isInLog ? await later.compare(where, { key, offset, from }, signal) : 'no-record';
    if (found === 'same-key' || (found === 'no-record' && key && mayBeAhead)) continue;
    throw await hiddenUpdate(where, witnesses, conflict);
  }
}

async function hiddenUpdate(
  where: SourcePartition,
  { name, highest }: Witnesses,
  { operation, current }: Conflict,
): Promise<TopickeepError> {
  const base = baseAbove(await highest(), current);
  const message = `The export of ${partitionName(where)} has stopped at offset ${operation.offset}: the index ${name} has version ${current} of its document, which is neither this record nor a later one of the partition`;
  return new TopickeepError('failed', message, {
    nextStep: `If the log was cut back or somebody else wrote to the index, write over it with --version-base ${base}. If the key is in several partitions, give --version-by timestamp as well as that base.`,
  });
}
