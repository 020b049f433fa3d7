import { list, off, section, text, type Kind, type Values } from '@topickeep/config';

/** Its first character is escaped within fields, so that character must not be common in text. */
const delimiter: Kind<string> = {
  label: 'text',
  parse(value) {
    if (/^[^\\A-Za-z0-9\u0080-\uffff]/.test(value)) return value;
    throw new Error('Give text that starts with an ASCII sign other than a backslash, such as #.');
  },
};

/** HBase and Bigtable share these, as they share the mapping of records to rows. */
export const cellOptions = section('Exporting to HBase and Bigtable', {
  table: {
    kind: text('name'),
    default: '{topic}',
    help: 'The table of a topic. In HBase it may start with a namespace, as in kafka:{topic}.',
  },
  columnFamily: {
    kind: text('name'),
    default: '{topic}',
    aliases: ['family'],
    help: "The family of a value's flat fields. Each nested record has a family of its own name.",
  },
  createTables: off('Creates missing tables and column families.'),
  rowKey: {
    kind: list(text('field')),
    help: "Fields of the record's key that are joined to the row key. The default is the whole key.",
  },
  rowKeyDelimiter: {
    kind: delimiter,
    default: '#',
    help: 'Stands between the fields of a row key.',
  },
  replaceRows: off(
    'A value also clears the families that it does not name and that the export did not create.',
  ),
});

export type CellOptions = Values<typeof cellOptions> & { decrypts?: boolean };
