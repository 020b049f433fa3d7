import {
  atLeast,
  choice,
  duration,
  list,
  off,
  section,
  size,
  text,
  whole,
  type Kind,
} from '@topickeep/config';
import { decryptionOptions, registryOptions, schemaContext } from '@topickeep/host';
import { topicOptions, workerOptions } from '@topickeep/host';
import { SINK_URLS, sinkOptions } from './sinks/kinds.ts';
import { hiveOptions } from './sinks/lake/hive/options.ts';

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0', '\\': '\\' };

const escapedText: Kind<string> = {
  label: 'text',
  parse: (value) => value.replace(/\\([nrt0\\])/g, (_, letter: string) => ESCAPES[letter] ?? ''),
};

export const fileOptions = section('Exporting to files', {
  format: {
    kind: choice('parquet', 'avro', 'jsonl', 'csv', 'tsv', 'raw'),
    default: 'parquet',
    help: 'The format of the files.',
  },
  columns: {
    kind: {
      ...list(choice('topic', 'partition', 'offset', 'timestamp', 'key', 'headers')),
      label: 'name,…',
    },
    mayBeEmpty: true,
    default: 'topic,partition,offset,timestamp,key,headers',
    help: "The columns beside the value's.",
  },
  nanosecondsAs: {
    kind: choice('timestamp', 'text'),
    default: 'timestamp',
    help: "How Parquet and Avro hold times in nanoseconds, such as Protobuf's Timestamp. As text they may lie outside the years 1677 to 2262.",
  },
  separator: {
    kind: escapedText,
    mayBeEmpty: true,
    default: '\\n',
    help: 'Follows each value in the raw format.',
  },
  spreadsheetGuard: {
    ...off(
      "In CSV and TSV, puts ' before text that a spreadsheet would take for a formula, a number or a date. Turn it off for files that only programs read.",
    ),
    default: 'true',
  },
  timeField: {
    kind: text('field'),
    help: "A field of the value that holds the time, as RFC 3339 or since the epoch. The default is the record's timestamp.",
  },
  timeUnit: {
    kind: choice('auto', 's', 'ms', 'us', 'ns'),
    default: 'auto',
    help: "That field's unit. auto goes by the number's size.",
  },
  pathFormat: {
    kind: text('format'),
    default: '{topic}/year={YYYY}/month={MM}/day={DD}/hour={HH}',
    help: 'The folder of a record. It may also have {partition}, {mm}, and {field:name} for a field of the value.',
  },
  partitionField: {
    kind: list(text('field')),
    help: 'Adds a folder name=value for each of these fields, under {topic} unless --path-format is given.',
  },
  schemaEvolution: {
    kind: choice('none', 'backward', 'forward', 'full'),
    default: 'none',
    help: 'none starts a new file at each change of schema. backward and full project records onto the newest schema seen, and forward onto the oldest. A projection drops the fields that its schema lacks.',
  },
  timezone: {
    kind: text('zone'),
    default: 'UTC',
    help: "The zone of the path's date, such as Europe/London.",
  },
  maxFileSize: {
    kind: atLeast(size, '1KiB'),
    default: '16MiB',
    help: 'A cut is made at this size of records before they are encoded, with 400 bytes added for each. Memory follows it.',
  },
  maxFileRecords: {
    kind: whole(0),
    default: '0',
    help: 'A cut is made at this many records. 0 turns it off.',
  },
  fileInterval: {
    kind: duration,
    default: '0',
    help: 'A cut is made where record time enters the next interval of this length.',
  },
  maxFileAge: {
    kind: duration,
    default: '10m',
    help: 'A cut is made when a record has waited this long by the clock. 0 turns it off.',
  },
});

const pipelineOptions = section('Exporting', {
  ...topicOptions,
  to: {
    kind: text('url'),
    help: `Writes records to this system in place of files to --store: ${SINK_URLS}.`,
  },
  groupId: {
    kind: text('group'),
    default: 'topickeep-export',
    env: ['KAFKA_GROUP_ID'],
    help: 'The consumer group in which exporters share the partitions. With --to it holds the positions, and its default name ends in a digest of where the records go.',
  },
  adoptGroup: off('With --to, goes on from offsets that another program committed to the group.'),
  valueFormat: {
    kind: choice('auto', 'string', 'bytes'),
    default: 'auto',
    help: "auto decodes a registry's wire format, and takes any other value for JSON.",
  },
  keyFormat: {
    kind: choice('auto', 'registry', 'string', 'bytes', 'int', 'long'),
    default: 'auto',
    help: "auto decodes a key that is in a registry's wire format, and takes any other as it is. registry refuses any other. int and long are big-endian.",
  },
  schemaContext,
  maxBatchRecords: {
    kind: whole(1),
    help: 'With --to, the most records in one request. Each system has a default of its own.',
  },
  deadLetterTopic: {
    kind: text('topic'),
    help: 'Takes records that cannot be decoded or that the sink refuses. Without it, such a record stops its partition.',
  },
  deadLetterFolder: {
    kind: text('url'),
    aliases: ['dead-letter-dir'],
    help: "The same as files of JSON lines, in a folder or under a store's URL.",
  },
});

export const exportingOptions = {
  ...pipelineOptions,
  ...decryptionOptions,
  ...fileOptions,
  ...hiveOptions,
  ...sinkOptions,
};

export const exporterOptions = { ...exportingOptions, ...registryOptions, ...workerOptions };
