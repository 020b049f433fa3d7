/** When a segment is closed and uploaded, short of a flush. */

export interface SealingRule {
  minFileSize: number;
  maxFileAgeMs: number;
}

/** Sealing comes this much early at most, so that the upload too falls within the age. */
const UPLOAD_ALLOWANCE_MS = 5000;

export function isFull(rule: SealingRule, segment: { packedBytes: number }): boolean {
  return segment.packedBytes >= rule.minFileSize;
}

export function isOld({ maxFileAgeMs }: SealingRule, firstReadAt: number, now: number): boolean {
  const allowance = Math.min(maxFileAgeMs / 5, UPLOAD_ALLOWANCE_MS);
  return maxFileAgeMs > 0 && now - firstReadAt >= maxFileAgeMs - allowance;
}
