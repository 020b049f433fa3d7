import { checkBatch, type RecordBatch } from './record-batch.ts';

export interface AbortedTransaction {
  producerId: bigint;
  firstOffset: number;
}

/** Passes the batches that hold committed data. Call it on one fetch's batches, in order. */
export function committedFilter(
  aborted: readonly AbortedTransaction[],
): (batch: RecordBatch) => boolean {
  // Brokers list transactions in the order in which they ended. The next to begin goes last here.
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();

  return (batch) => {
    if (!batch.control && !batch.transactional) return true;
    while ((upcoming.at(-1)?.firstOffset ?? Infinity) <= batch.lastOffset) {
      aborting.add(upcoming.pop()!.producerId);
    }
    if (!batch.control && !aborting.has(batch.producerId)) return true;

    // Nobody reads a dropped batch, so a flipped bit in its header would lose records unseen.
    checkBatch(batch);
    // A producer has one transaction at a time, so any marker ends it, even an emptied one.
    if (batch.control) aborting.delete(batch.producerId);
    return false;
  };
}
