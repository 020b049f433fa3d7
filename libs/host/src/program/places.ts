/** Where a command works. Every plan and summary ends with this. */
import type { Cluster } from '@topickeep/contracts';

export interface Places {
  /** The store's URL, with a folder's path in full. */
  store?: string;
  /** The store's own address, where that is not its cloud's. */
  storeEndpoint?: string;
  /** The archive that an export reads, whose `store` is the lake. */
  archive?: string;
  /** The system that an export writes to with `--to`. */
  sink?: string;
  /** The consumer group that holds that export's positions. */
  group?: string;
  /** The database that an import reads, without its password. */
  database?: string;
  cluster?: Cluster;
  coordinator?: string;
}

export function clusterText({ brokers, id }: Cluster): string {
  return `${brokers.join(', ')} (id ${id || 'not known'})`;
}

/** The places, and the options that are times, as they were understood. */
export function describePlaces(places: Places, times: [flag: string, time: Date][]): string {
  const { store, storeEndpoint, archive, sink, group, database, cluster, coordinator } = places;
  const lines = [
    ['Coordinator', coordinator],
    ['Archive', archive],
    ['Store', store && (storeEndpoint ? `${store} at ${storeEndpoint}` : store)],
    ['Sink', sink],
    ['Group', group],
    ['Database', database],
    ['Cluster', cluster && clusterText(cluster)],
    ...times.map(([name, time]) => [
      name.replace(/^./, (letter) => letter.toUpperCase()),
      time.toISOString().replace('.000Z', 'Z'),
    ]),
  ];
  return lines.flatMap(([title, text]) => (text ? `${title}: ${text}` : [])).join('\n');
}
