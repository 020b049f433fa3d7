import { hash } from 'node:crypto';
import type { Row } from '../sql/database.ts';

/** A short name for a setting, which every record carries in place of the setting itself. */
export function fingerprint(...parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64url').slice(0, 7);
}

/**
 * Hashes some cells of a row to 53 bits. Positions store the result, so it must never change. A
 * cryptographic hash for each row would halve the rate of an import.
 */
export function rowDigest(row: Row, indexes: readonly number[]): number {
  let [low, high] = [0x811c9dc5, 0x2545f491];
  for (let place = 0; place < indexes.length; place++) {
    const cell = row[indexes[place]!];
    if (cell === null || cell === undefined) continue;
    // The step before the first character takes in the cell's length and place.
    for (let at = -1; at < cell.length; at++) {
      const code = at < 0 ? cell.length * 4096 + place : cell.charCodeAt(at);
      low = Math.imul(low ^ code, 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(high ^ code, 0x85ebca6b);
      high ^= high >>> 13;
    }
  }
  return (Math.imul(high, 0xc2b2ae35) >>> 11) * 2 ** 32 + (low >>> 0);
}
