/** Decides which of a partition's segments a restore reads. */
import type { RecordFilter, SegmentInfo } from '@topickeep/avro-codec';
import {
  overlapsWindow,
  readSegmentInfo,
  sampleNames,
  type Segment,
  type TopicContents,
} from '@topickeep/layout';
import { isErrorKind, TopickeepError } from '@topickeep/runtime';
import type { ObjectStore } from '@topickeep/store';
import type { LimitFunction } from 'p-limit';

export interface PlannedChain {
  /** One that lies outside the time window has size 0: only its header is read. */
  segments: Segment[];
  chainStart: number | undefined;
  chainEnd: number | undefined;
}

export interface SegmentContext {
  store: ObjectStore;
  filter: RecordFilter;
  limit: LimitFunction;
  signal?: AbortSignal;
}

export async function planSegments(
  context: SegmentContext,
  contents: TopicContents,
  partition: number,
): Promise<PlannedChain> {
  const { fromOffset = 0, endOffset = Infinity, since, until } = context.filter;
  const known = contents.record?.partitions[partition];
  const from = Math.max(fromOffset, known?.start ?? 0);
  const segments = (contents.segments.get(partition) ?? []).filter(
    ({ start }, index, all) => start < endOffset && (all[index + 1]?.start ?? Infinity) > from,
  );
  const chain = { segments, chainStart: known?.start, chainEnd: known?.end };
  return since === undefined && until === undefined ? chain : applyWindow(context, chain);
}

/** Refuses a plan that needs objects in cold storage. */
export function assertThawed(segments: Segment[]): void {
  const frozen = segments.filter((segment) => segment.frozen).map(({ key }) => key);
  if (frozen.length === 0) return;
  throw new TopickeepError(
    'refused',
    `These segments are in cold storage (Glacier) and need a thaw: ${sampleNames(frozen, 5)}`,
    {
      nextStep:
        'Thaw them (aws s3api restore-object) and restore again, or leave them out with --since or --from-offset.',
    },
  );
}

async function applyWindow(context: SegmentContext, chain: PlannedChain): Promise<PlannedChain> {
  const { filter, limit } = context;
  const infos = await limit.map(chain.segments, (segment) => infoOf(context, segment));
  let { chainStart } = chain;
  let skipped = 0;
  // The chain may start after leading segments outside the window, as long as no gap is hidden.
  for (const [index, segment] of chain.segments.entries()) {
    const info = infos[index];
    // A frozen header cannot be read, but its records are older than its upload.
    const storedBefore = segment.frozen && Number(segment.modifiedAt) < (filter.since ?? -Infinity);
    const outside =
      info && !overlapsWindow(info, filter) && segment.start <= (chainStart ?? Infinity);
    if (!storedBefore && !outside) break;
    chainStart = info?.covers.end ?? chain.segments[index + 1]?.start ?? chain.chainEnd;
    skipped++;
  }
  const segments = chain.segments.map((segment, index) => {
    const info = infos[index];
    return info && !overlapsWindow(info, filter) ? { ...segment, size: 0 } : segment;
  });
  return { ...chain, chainStart, segments: segments.slice(skipped) };
}

async function infoOf(
  { store, signal }: SegmentContext,
  segment: Segment,
): Promise<SegmentInfo | undefined> {
  try {
    return segment.frozen ? undefined : await readSegmentInfo(store, segment, signal);
  } catch (error) {
    // The restorer reports it, with its offsets.
    if (isErrorKind(error, 'damaged', 'not-found')) return undefined;
    throw error;
  }
}
