import { address, choice, duration, list, off, pairs, prefix, text, time } from '@topickeep/config';
import { whole } from '@topickeep/config';
import type { Values } from '@topickeep/config';
import { singleSnapshotOptions } from '@topickeep/group-offsets/options';
import { generalOptions, groupOptions, grpcClientOptions, kafkaOptions } from '@topickeep/host';
import { memoryOptions, monitoringOptions, registryOptions, storeOptions } from '@topickeep/host';
import { topicOptions } from '@topickeep/host';
import { standbyOptions } from '@topickeep/planner/options';
import { jsonOptions } from '../register.ts';

const MAX_INT32 = 2 ** 31 - 1;

export const prefixOptions = {
  topicPrefix: { kind: prefix, default: '', help: "Put before each topic's name in the cluster." },
  groupPrefix: { kind: prefix, default: '', help: "Put before each group's name in the cluster." },
};

export const recordWindow = {
  since: { kind: time, help: 'Only records with this timestamp or a later one.' },
  until: { kind: time, help: 'Only records with this timestamp or an earlier one.' },
  fromOffset: { kind: whole(0), help: 'The first source offset.' },
  toOffset: { kind: whole(0), help: 'The last source offset, inclusive.' },
  generation: {
    kind: whole(1, MAX_INT32),
    help: 'Which life of a recreated topic. The default is the newest.',
  },
};

export const restoreOptions = {
  ...topicOptions,
  ...groupOptions,
  ...prefixOptions,
  rename: {
    kind: pairs('old=new'),
    help: 'Restores a topic under another name, with no prefix. It may be repeated.',
  },
  skipDeleted: off('Leaves out the topics that a backup found deleted from their cluster.'),
  noGroups: off('Restores records only.'),
  noFieldKeys: off(
    "Neither restores nor checks the keys of encrypted fields, as the consumers' registry has them.",
  ),
  ...recordWindow,
  generation: {
    ...recordWindow.generation,
    help: 'Which life of a recreated topic. Without it, the evidence must leave one answer.',
  },
  fromCluster: {
    kind: text('id'),
    help: 'Only the topics and generations that were archived from the cluster with this id.',
  },
  partitions: { kind: list(whole(0, MAX_INT32)), help: 'Only these partitions.' },
  replicationFactor: {
    kind: whole(1, 32_767),
    help: "For new topics. The default is the source's, changed to fit.",
  },
  topicConfig: {
    kind: pairs('name=value'),
    help: "A setting for new topics, over the source's. It may be repeated.",
  },
  compression: {
    kind: choice('none', 'gzip', 'snappy', 'lz4', 'zstd'),
    help: "The codec that records are written with. The default is each source topic's.",
  },
  allowExpiry: off(
    "Goes on although the target's retention or compaction deletes restored records.",
  ),
  acls: off('Also restores the ACLs of the chosen topics and groups.'),
  dryRun: off('Prints the plan, and writes nothing.'),
  follow: off('Keeps the cluster in step with the archive until it is stopped.'),
  pollInterval: { kind: duration, default: '5s', help: 'How often --follow looks for changes.' },
  lostSegmentTimeout: {
    kind: duration,
    default: '15m',
    help: 'How long --follow waits for a missing segment before it reports the gap.',
  },
  ...standbyOptions,
  ...singleSnapshotOptions,
  coordinator: {
    kind: address,
    help: 'Submits the restore as a job to this coordinator, and watches it.',
  },
  requestId: {
    kind: text('id'),
    help: 'With --coordinator: a repeat with the same id finds the same job.',
  },
  detach: off('With --coordinator: returns once the job has started.'),
  ...memoryOptions,
  ...jsonOptions,
  ...kafkaOptions,
  ...storeOptions,
  ...registryOptions,
  ...grpcClientOptions,
  ...monitoringOptions,
  ...generalOptions,
};

export type RestoreValues = Values<typeof restoreOptions>;
