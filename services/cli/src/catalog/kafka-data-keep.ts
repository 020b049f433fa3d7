/** kafka-data-keep's five commands, with its options, variables and defaults. */
import { command } from '../options/command.ts';
import { atLeast, duration, regexes, text, toggle, whole } from '../options/kinds.ts';
import { archiving } from './backup.ts';
import { general, kafka, memory, monitoring, off, prefix, store } from './shared.ts';

const common = {
  ...kafka,
  ...store,
  s3Region: {
    ...store.s3Region,
    section: undefined,
    default: 'eu-west-1',
    help: "The bucket's region.",
  },
  ...monitoring,
  ...general,
};

const stayAlive = off('Goes on serving its metrics when it is done, until it is stopped.');
const s3Location = {
  kind: text('key'),
  required: true,
  env: ['S3_LOCATION'],
  help: 'The whole key of the snapshot.',
};
const planTopic = {
  kind: text('topic'),
  default: 'pubsub.plan-topic-restore',
  help: 'The plan topic. It is created if it is missing.',
};
const excludeTopicsRegexes = {
  kind: regexes,
  default: '',
  env: ['EXCLUDE_TOPICS_REGEXES'],
  help: 'The topics to leave out.',
};

export const topicsBackupOptions = {
  ...archiving,
  groupId: { ...archiving.groupId, section: undefined, default: 'kafka-data-keep' },
  ...common,
};

export const planRestoreOptions = {
  restoreTopicsRegex: {
    kind: regexes,
    default: '.*',
    env: ['RESTORE_TOPICS_REGEX'],
    help: 'The topics, in this order.',
  },
  excludeTopicsRegex: {
    kind: regexes,
    default: '',
    env: ['EXCLUDE_TOPICS_REGEX'],
    help: 'The topics to leave out.',
  },
  planTopic: { ...planTopic, env: ['PLAN_TOPIC'] },
  processLargeTopicsLast: {
    ...off('Plans the large topics after the others.'),
    env: ['PROCESS_LARGE_TOPICS_LAST'],
  },
  largeTopicThresholdMb: {
    kind: whole(0),
    default: '92160',
    env: ['LARGE_TOPIC_THRESHOLD_MB'],
    help: 'The size in the store above which a topic is large, in MiB.',
  },
  stayAlive,
  ...common,
  s3Prefix: { ...store.s3Prefix, section: undefined, default: 'msk-backup' },
};

export const topicsRestoreOptions = {
  planTopic: { ...planTopic, env: ['KAFKA_PLAN_TOPIC'] },
  restoreTopicPrefix: {
    kind: prefix,
    default: 'pubsub.restore-test.',
    env: ['KAFKA_RESTORE_TOPIC_PREFIX'],
    help: "Put before each topic's name.",
  },
  groupId: {
    kind: text('group'),
    default: 'pubsub.msk-data-keep-restore',
    env: ['KAFKA_GROUP_ID'],
    help: 'The consumer group in which restorers share the plan.',
  },
  excludeTopicsRegexes,
  failOnExistingData: {
    kind: toggle,
    default: 'true',
    env: ['FAIL_ON_EXISTING_DATA'],
    help: "Stops at a partition that holds someone else's records. Turned off, it appends after them.",
  },
  ...memory,
  ...common,
};

export const groupsBackupOptions = {
  s3Location,
  runInterval: {
    kind: atLeast(duration, '100ms'),
    default: '1m',
    env: ['RUN_INTERVAL'],
    help: 'How often the offsets are saved.',
  },
  ...common,
};

export const groupsRestoreOptions = {
  s3Location,
  restoreGroupsPrefix: {
    kind: prefix,
    default: '',
    env: ['RESTORE_GROUPS_PREFIX'],
    help: "Put before each group's name.",
  },
  restoreTopicsPrefix: {
    kind: prefix,
    default: '',
    env: ['RESTORE_TOPICS_PREFIX'],
    help: 'The prefix that the topics are restored with.',
  },
  includeRegexes: {
    kind: regexes,
    default: '.*',
    aliases: ['include-groups-regexes'],
    env: ['INCLUDE_REGEXES', 'INCLUDE_GROUPS_REGEXES'],
    help: 'The groups to take.',
  },
  excludeRegexes: {
    kind: regexes,
    default: '',
    aliases: ['exclude-groups-regexes'],
    env: ['EXCLUDE_REGEXES', 'EXCLUDE_GROUPS_REGEXES'],
    help: 'The groups to leave out.',
  },
  excludeTopicsRegexes,
  loopInterval: {
    kind: atLeast(duration, '1ms'),
    default: '1m',
    env: ['LOOP_INTERVAL'],
    help: 'How often it looks whether the records have arrived.',
  },
  lookupBackwardsStep: {
    kind: whole(0),
    default: '10000',
    env: ['LOOKUP_BACKWARDS_STEP'],
    help: 'Accepted, and not used: a binary search needs no step.',
  },
  stayAlive,
  ...common,
  s3Prefix: {
    ...store.s3Prefix,
    section: undefined,
    help: "The archive's prefix. With it, no record past the archive's end is waited for.",
  },
};

const code = (): Promise<typeof import('../commands/kafka-data-keep.ts')> =>
  import('../commands/kafka-data-keep.ts');

export const kafkaDataKeep = [
  command({
    name: 'topics-backup',
    summary: "kafka-data-keep's: archives topics until it is stopped.",
    details:
      'SIGTERM exits at once and leaves the spool for the next start. SIGUSR1 uploads everything.',
    options: topicsBackupOptions,
    examples: ['topics-backup -s3-bucket my-bucket -s3-prefix msk-backup'],
    isService: () => true,
    run: async (...args) => (await code()).topicsBackup(...args),
  }),
  command({
    name: 'topics-plan-restore',
    summary: "kafka-data-keep's: writes a restore plan to the plan topic.",
    details:
      'Run again, it goes on after the last record there, and refuses if the list of topics has changed.',
    options: planRestoreOptions,
    examples: ["topics-plan-restore -s3-bucket my-bucket -restore-topics-regex '^payments,.*'"],
    run: async (...args) => (await code()).planRestore(...args),
  }),
  command({
    name: 'topics-restore',
    summary: "kafka-data-keep's: restores the plan until it is stopped.",
    options: topicsRestoreOptions,
    examples: ['topics-restore -s3-bucket my-bucket -restore-topic-prefix='],
    isService: () => true,
    run: async (...args) => (await code()).topicsRestore(...args),
  }),
  command({
    name: 'consumer-groups-backup',
    summary: "kafka-data-keep's: saves all groups' offsets to one object.",
    details:
      'It also keeps a history of snapshots, under -s3-prefix if that is given and beside the object if not.',
    options: groupsBackupOptions,
    examples: [
      'consumer-groups-backup -s3-bucket my-bucket -s3-location consumer-groups/offsets.avro',
    ],
    isService: () => true,
    run: async (...args) => (await code()).groupsBackup(...args),
  }),
  command({
    name: 'consumer-groups-restore',
    summary: "kafka-data-keep's: sets groups as their records are restored.",
    details:
      'It leaves out topics that the target lacks and partitions for which a group has an offset already, and exits when none is left to wait for.',
    options: groupsRestoreOptions,
    examples: [
      'consumer-groups-restore -s3-bucket my-bucket -s3-location consumer-groups/offsets.avro',
    ],
    run: async (...args) => (await code()).groupsRestore(...args),
  }),
].map((one) => ({ ...one, alwaysOpensMetrics: true }));
