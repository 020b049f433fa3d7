/** The stamp in an index's `_meta` says whose offsets its versions are. This file only decides. */
import { TopickeepError } from '@topickeep/runtime';
import type { SourceTopic } from '../sink.ts';
import { HIGHEST_BASE, type ElasticsearchValues } from './options.ts';

export interface Stamp {
  topic: string;
  topicId: string;
  /** In digits, because a version may be too large for a number. */
  versionBase: string;
  versionBy: 'offset' | 'timestamp';
  /** The documents hold encrypted fields in plaintext. */
  decrypted?: boolean;
  /** Kafka itself has been exported, so the index may be ahead of any archive. */
  live?: boolean;
  /** By partition, an offset below which lie all the tombstones that the index has had. */
  deletesBelow?: Record<string, number>;
  /** Two partitions in which one key was seen, with offsets in the wrong order. */
  movedKey?: number[];
}

export interface Claimant extends Pick<ElasticsearchValues, 'versionBase' | 'versionBy'> {
  source: SourceTopic;
  isArchive: boolean;
  ignoreKeys: boolean;
  decrypts?: boolean;
}

/** Why the versions of an index cannot simply be carried on. */
export interface Objection {
  /** Follows the index's name. */
  why: string;
  /** Ends in a command's flags, before --version-base. */
  wayOn: string;
}

const TAKE_OVER = 'Export to a new index with --index, or write over this one with';

export const UNSTAMPED: Objection = {
  why: 'holds documents that topickeep did not write, and their versions could hide updates',
  wayOn: TAKE_OVER,
};

/** Tells stamps apart whose versions do not compare. */
export function lineageOf(stamp: Stamp | undefined): string {
  return stamp ? [stamp.topic, stamp.topicId, stamp.versionBase, stamp.versionBy].join('/') : '';
}

export function newStamp(
  { source, versionBase, versionBy, decrypts }: Claimant,
  old?: Stamp,
): Stamp {
  return {
    topic: source.topic,
    topicId: source.topicId,
    versionBase: String(versionBase ?? old?.versionBase ?? 0),
    versionBy: versionBy ?? old?.versionBy ?? 'offset',
    ...(decrypts && { decrypted: true }),
  };
}

export function objectionTo(stamp: Stamp, claimant: Claimant): Objection | undefined {
  const { source, versionBy = stamp.versionBy, isArchive, ignoreKeys } = claimant;
  if (stamp.topic !== source.topic) {
    return {
      why: `belongs to the topic ${stamp.topic}, and the versions of ${source.topic} would clash`,
      wayOn: 'Give each topic an index of its own with --index, or hand this one over with',
    };
  }
  if (stamp.topicId !== source.topicId) {
    const [was, is] = [stamp.topicId || 'unknown', source.topicId || 'unknown'];
    return {
      why: `was written from ${stamp.topic} with the topic id ${was}, and this one's id is ${is}. A restored or recreated topic has lower offsets, so its updates would be dropped as stale`,
      wayOn: TAKE_OVER,
    };
  }
  if (versionBy !== stamp.versionBy)
    return { why: `has versions by ${stamp.versionBy}, not by ${versionBy}`, wayOn: TAKE_OVER };
  if (!stamp.decrypted !== !claimant.decrypts) {
    return {
      why: `was written ${stamp.decrypted ? 'with' : 'without'} --decrypt-fields, and plaintext and ciphertext would be mixed`,
      wayOn: TAKE_OVER,
    };
  }
  if (stamp.movedKey && !ignoreKeys) {
    return {
      why: `cannot be kept in order by offsets, as a key of ${stamp.topic} is in the partitions ${stamp.movedKey.join(' and ')}, and its later record has the lower offset`,
      wayOn: 'Order the records by their time, with --version-by timestamp',
    };
  }
  return isArchive && !ignoreKeys ? laterDeletes(stamp, source) : undefined;
}

/** The server forgets a delete after a minute, and would then take the deleted document again. */
function laterDeletes(stamp: Stamp, { topic, partitions }: SourceTopic): Objection | undefined {
  const ends = new Map(partitions.map(({ partition, end }) => [String(partition), end]));
  const marks = Object.entries(stamp.deletesBelow ?? {});
  const [partition] = marks.find(([one, below]) => below > (ends.get(one) ?? 0)) ?? [];
  if (partition === undefined) return undefined;
  return {
    why: `has had tombstones of ${topic}/${partition} from after the archive's end, so the archive could bring deleted documents back`,
    wayOn: 'Stop the live export. Then delete the index and rebuild it, or write over it with',
  };
}

/** `highest` is at least every version in the index, and at least its present base. */
export function refusal(
  index: string,
  objection: Objection | undefined,
  highest: bigint,
  given: bigint | undefined,
): TopickeepError {
  const tooLow = `--version-base ${given} is too low, as the versions reach ${highest}`;
  const reasons = [
    objection ? `The ${index} ${objection.why}` : `The ${index} cannot take a new base`,
    ...(given === undefined ? [] : [tooLow]),
  ];
  const base = baseAbove(highest);
  const nextStep =
    base > highest
      ? `${objection?.wayOn ?? 'Leave the flag out, or give'} --version-base ${base}`
      : 'No base is high enough. Export to a new index with --index.';
  return new TopickeepError('refused', reasons.join('. '), { nextStep });
}

/** Gives a round base with room to spare, as an old exporter may write until it is replaced. */
export function baseAbove(...versions: bigint[]): bigint {
  const highest = versions.reduce((a, b) => (a > b ? a : b));
  const step = 10n ** BigInt(Math.max(String(highest).length - 3, 9));
  const base = (highest / step + (highest < step / 2n ? 1n : 2n)) * step;
  return base < HIGHEST_BASE ? base : HIGHEST_BASE;
}
