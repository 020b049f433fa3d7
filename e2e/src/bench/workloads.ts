import type { GenerateOptions } from '../index.ts';

export interface Workload {
  title: string;
  partitions: number;
  data: GenerateOptions;
  /** Added to each round trip to the broker and to the store. */
  latencyMs?: number;
}

const small = { count: 4_000_000, valueBytes: 100 };
const large = { count: 600_000, valueBytes: 1000 };
const single = { properties: { 'batch.size': 0, 'linger.ms': 0 } };

export const WORKLOADS: Record<string, Workload> = {
  small: { title: '4M x 100 B', partitions: 6, data: small },
  large: { title: '600k x 1 KB', partitions: 6, data: large },
  lz4: { title: '4M x 100 B in lz4', partitions: 6, data: { ...small, compression: 'lz4' } },
  zstd: { title: '4M x 100 B in zstd', partitions: 6, data: { ...small, compression: 'zstd' } },
  single: {
    title: '1M batches of one record',
    partitions: 6,
    data: { count: 1_000_000, ...single },
  },
  tenfold: { title: '40M x 100 B', partitions: 6, data: { ...small, count: 40_000_000 } },
  proxied: { title: '4M x 100 B through the proxies', partitions: 6, data: small, latencyMs: 0 },
  distant: { title: '4M x 100 B, 30 ms away', partitions: 6, data: small, latencyMs: 30 },
  wide: { title: '4M x 100 B in 2,000 partitions', partitions: 2000, data: small },
};
