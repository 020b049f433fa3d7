import { TopickeepError, usageError, type Logger } from '@topickeep/runtime';
import type { Sink } from '../sink.ts';
import { keepHeapSmall } from '../small-heap.ts';
import { FirstFill } from './first-fill.ts';
import { FAMILY_NAME } from './mapping.ts';
import { MovedRows } from './moved-rows.ts';
import type { CellOptions } from './options.ts';
import { TableDestination } from './table-destination.ts';
import { TableSchema, type TablePlace } from './table-schema.ts';
import type { TableStore } from './table-store.ts';
import { TableWarnings } from './table-warnings.ts';

const LIMITS = { maxRecords: 500, maxBytes: 2 << 20, atOnce: 4 };

export type TableSettings = CellOptions & { log: Logger };

/** The sink of HBase or of Bigtable. */
export function tableSink(store: TableStore, options: TableSettings): Sink {
  // Names that fail even for the plainest topic are the fault of the options.
  const fault = faultOf(placeOf('t', store, options), options.table, options.columnFamily);
  if (fault) throw usageError(...fault);
  keepHeapSmall(32);
  // Otherwise a row may also be written for another topic, or for a partition of another replica.
  const isKeyedByPartition = options.table.includes('{topic}') && !options.rowKey?.length;
  const firstFills = new Map<string, FirstFill>();
  const warnings = new TableWarnings(options.log);
  const moved = new MovedRows((topic) => warnings.ofMovedRow(topic));
  return {
    url: store.url,
    limits: LIMITS,
    check: (signal) => store.check(signal),
    async open(source, signal) {
      const place = placeOf(source.topic, store, options);
      const unfit = faultOf(place, place.table, place.family);
      if (unfit) throw new TopickeepError('refused', unfit[0], { nextStep: unfit[1] });
      const schema = await TableSchema.open(place, signal);
      const destination = new TableDestination(place, schema, options, { moved, warnings });
      const fillId = `${destination.id}/${source.topicId}`;
      if (schema.isNew && store.readsFirst && isKeyedByPartition)
        firstFills.set(fillId, new FirstFill(source));
      destination.firstFill = firstFills.get(fillId);
      return destination;
    },
    close: () => store.close(),
  };
}

function placeOf(topic: string, store: TableStore, options: CellOptions): TablePlace {
  return {
    store,
    table: options.table.replaceAll('{topic}', topic),
    family: options.columnFamily.replaceAll('{topic}', topic),
    createTables: options.createTables,
  };
}

function faultOf(
  { store, table, family }: TablePlace,
  tableShown: string,
  familyShown: string,
): [message: string, nextStep: string] | undefined {
  const rule = store.faultOfName(table);
  if (rule) {
    const message = `${tableShown} cannot be the name of a table in ${store.system}`;
    return [message, `Give --table ${rule}.`];
  }
  if (FAMILY_NAME.test(family)) return undefined;
  return [
    `${familyShown} cannot be the name of a column family`,
    'Give --column-family up to 64 letters, digits, _, - and dots, with no - or dot first.',
  ];
}
