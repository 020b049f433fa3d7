import { atLeast, choice, duration, pairs, prefix, regexes } from '@topickeep/config';
import { section, text, whole } from '@topickeep/config';
import { baseWorkerOptions } from '@topickeep/host';
import { databaseOptions } from './sql/options.ts';
import { valueOptions } from './values/options.ts';

const rowOptions = section('Importing', {
  tablesRegex: {
    kind: regexes,
    default: '.*',
    literally: 'tables',
    help: 'The tables to take, by bare name or as schema.name. A view must be named in full.',
  },
  excludeTablesRegex: {
    kind: regexes,
    default: '',
    literally: 'excludeTables',
    help: 'The tables to leave out.',
  },
  query: {
    kind: text('sql'),
    help: 'A SELECT whose rows go to one topic, in place of tables.',
  },
  incrementingColumn: {
    kind: text('column'),
    help: 'A whole number that is greater in each new row. Alone, it finds inserts and no updates.',
  },
  timestampColumn: {
    kind: text('column'),
    help: 'The time at which a row was inserted or last updated. With neither column, each poll imports the whole table.',
  },
  delay: {
    kind: duration,
    default: '0',
    aliases: ['timestamp-delay'],
    help: 'Holds new rows back for this long, so that a slow transaction commits before the position passes its rows.',
  },
  pollInterval: {
    kind: atLeast(duration, '10ms'),
    default: '5s',
    help: 'The pause between polls.',
  },
  ifSourceChanged: {
    kind: choice('refuse', 'resume', 'start-over'),
    default: 'refuse',
    help: "What to do when a topic's position is for another database, table, query or columns, or its table's ids are seen to have begun again.",
  },
});

const topicOptions = section('Imported topics', {
  topicPrefix: {
    kind: prefix,
    default: '',
    help: "Put before each table's bare name. With --query and no --topic, it is the whole name.",
  },
  topic: { kind: text('topic'), help: 'The topic of --query, or of a single table.' },
  partitions: { kind: whole(1, 100_000), default: '1', help: 'For new topics.' },
  replicationFactor: {
    kind: whole(1, 32_767),
    help: "For new topics. The default is the broker's.",
  },
  topicConfig: { kind: pairs('name=value'), help: 'A setting for new topics. It may be repeated.' },
  compression: {
    kind: choice('none', 'gzip', 'snappy', 'lz4', 'zstd'),
    default: 'none',
    help: 'The codec that records are written with.',
  },
});

export const importingOptions = {
  ...databaseOptions,
  ...rowOptions,
  ...topicOptions,
  ...valueOptions,
};

export const importerOptions = { ...importingOptions, ...baseWorkerOptions };
