import { choice, section, text, type Values } from '@topickeep/config';
import { registryOptions } from '@topickeep/host';

const recordOptions = section('Records', {
  format: {
    kind: choice('json', 'avro'),
    aliases: ['value-format'],
    default: 'json',
    help: "How a row becomes a record's value. avro needs --schema-registry.",
  },
  keyColumn: {
    kind: text('name'),
    help: "The column whose value, as text, is the record's key. Several, with commas between, give a JSON object. Without it, records have no key.",
  },
});

export const valueOptions = { ...recordOptions, ...registryOptions };

export type ValueValues = Values<typeof valueOptions>;
