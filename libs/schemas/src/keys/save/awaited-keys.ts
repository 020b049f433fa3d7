import type { DataKey } from '@topickeep/layout';
import { seriesOf, slotOf, type KeyId } from '../key-id.ts';
import type { KeyRule } from '../key-rules.ts';

const DAY_MS = 24 * 3600_000;
/** A producer whose clock is ahead rotates a key early. */
const CLOCK_SLACK_MS = 3600_000;

/** Lists the keys that a producer may make at any moment: a rule's first, or one to rotate to. */
export function awaitedKeys(rules: KeyRule[], archived: DataKey[], now: number): KeyId[] {
  const bySeries = Map.groupBy(archived, seriesOf);
  const awaited = rules.flatMap(({ expiryDays, ...series }): KeyId[] => {
    const keys = bySeries.get(seriesOf(series));
    if (!keys) return [{ ...series, version: 1 }];
    const { version, ts = 0 } = keys.reduce((a, b) => (b.version > a.version ? b : a));
    const isDue = expiryDays > 0 && now + CLOCK_SLACK_MS >= ts + expiryDays * DAY_MS;
    return isDue ? [{ ...series, version: version + 1 }] : [];
  });
  return [...new Map(awaited.map((id) => [slotOf(id), id])).values()];
}
