/** Rows whose cells are equal have no order, so the topic's records tell which of them it has. */
import { decodeRecords } from '@topickeep/kafka';
import { compareCells } from './cells.ts';
import { parsePosition, positionTextOf, type Position } from './position.ts';
import { batchesIn, isStray, windowsBackwards, type Partition, type Range } from './tail.ts';

/** The digests of the rows that a partition has at its position. Equal rows count one by one. */
export class Ties {
  private readonly digests: Float64Array;
  /** At the first place of each digest, how many of its rows have been met again. */
  private readonly taken: Uint32Array;

  constructor(digests: Float64Array) {
    this.digests = digests.sort();
    this.taken = new Uint32Array(digests.length);
  }

  get size(): number {
    return this.digests.length;
  }

  /** Whether the partition has such a row that no earlier call has matched. */
  take(digest: number): boolean {
    let [first, end] = [0, this.size];
    while (first < end) {
      const middle = (first + end) >>> 1;
      if (this.digests[middle]! < digest) first = middle + 1;
      else end = middle;
    }
    if (this.digests[first + (this.taken[first] ?? 0)] !== digest) return false;
    this.taken[first]!++;
    return true;
  }
}

/** Reads back the records that have the cells of `last`, as far as they remain and have digests of this identity. */
export async function readTies(
  where: Partition,
  log: Range,
  last: Position,
  identity: string,
): Promise<Ties> {
  const digests = new Float64Array(last.tie?.number ?? 0);
  let found = 0;
  let hasPassed = false;
  for (const window of windowsBackwards(log)) {
    if (hasPassed || found >= digests.length) break;
    for await (const { stamp, cells, tie } of positionsIn(where, window)) {
      const isTied = stamp.pass === last.stamp.pass && compareCells(cells, last.cells) === 0;
      if (!isTied) hasPassed = true;
      else if (tie && stamp.identity === identity) digests[found++] = tie.digest;
    }
  }
  return new Ties(digests.subarray(0, found));
}

async function* positionsIn(where: Partition, window: Range): AsyncGenerator<Position> {
  for await (const batch of batchesIn(where, window)) {
    if (isStray(where, batch)) continue;
    const texts = (await decodeRecords(batch)).flatMap((record) => positionTextOf(record) ?? []);
    yield* texts.map(parsePosition);
  }
}
