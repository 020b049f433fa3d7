import type { Finding } from '@topickeep/contracts';
import { finding, totalSize, type TopicContents } from '@topickeep/layout';
import { formatBytes, formatDuration, TopickeepError } from '@topickeep/runtime';

interface ExpiryRequest {
  source: TopicContents;
  target: string;
  allowExpiry?: boolean;
}

/**
 * Refuses a restore whose records the target's retention would delete on arrival, or warns if that
 * is allowed. Kafka deletes by the newest timestamp in a stretch of the log, so `timestamps` has,
 * for each partition, the newest one of the first stretch that is to be written.
 */
export function checkExpiry(
  request: ExpiryRequest,
  effective: Record<string, string>,
  timestamps: (number | undefined)[],
): Finding[] {
  if (!effective['cleanup.policy']?.includes('delete')) return [];
  const cause = byTime(effective, timestamps) ?? bySize(request.source, effective, timestamps);
  if (!cause) return [];
  const message = `Retention would delete records of ${request.target} on arrival: ${cause}`;
  if (request.allowExpiry)
    return [finding('warning', 'expiry', { topic: request.source.topic, message })];
  throw new TopickeepError('refused', message, {
    nextStep:
      'Give it a longer retention (for a new topic, --topic-config retention.ms=-1), restore less with --since, or accept that with --allow-expiry.',
  });
}

function byTime(
  effective: Record<string, string>,
  timestamps: (number | undefined)[],
): string | undefined {
  const retention = Number(effective['retention.ms'] ?? -1);
  // Records without a timestamp age by the time of their file.
  const oldest = timestamps.reduce<number>(
    (min, t) => (t === undefined || t < 0 ? min : Math.min(min, t)),
    Infinity,
  );
  const age = Date.now() - oldest;
  if (retention < 0 || age <= retention) return undefined;
  return `some are ${formatDuration(age)} old and retention.ms is ${retention} (${formatDuration(retention)})`;
}

function bySize(
  source: TopicContents,
  effective: Record<string, string>,
  timestamps: (number | undefined)[],
): string | undefined {
  const retention = Number(effective['retention.bytes'] ?? -1);
  if (retention < 0) return undefined;
  for (const [partition, segments] of source.segments) {
    const size = totalSize(segments);
    if (timestamps[partition] !== undefined && size > retention) {
      return `partition ${partition} has ${formatBytes(size)}, compressed, and retention.bytes is ${retention}`;
    }
  }
  return undefined;
}
