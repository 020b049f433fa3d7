import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const MIB = 1024 * 1024;

/**
 * Batches that wait for a server outlive several collections, so V8 would grow both generations of
 * its heap by over 100 MB, for little speed. Its own limits can be set only before it starts.
 */
export function keepHeapSmall(youngMib: 32 | 64): void {
  setFlagsFromString('--heap-growing-percent=60');
  const observer = new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    // The young generation doubles as it grows, so any size above half is the whole.
    if (young && young.space_size <= (youngMib * MIB) / 2) return;
    setFlagsFromString('--semi-space-growth-factor=1');
    observer.disconnect();
  });
  observer.observe({ entryTypes: ['gc'] });
}
