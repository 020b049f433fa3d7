import { readFileSync } from 'node:fs';
import type { Child } from '../index.ts';

const SAMPLE_MS = 20;
const TICKS_PER_SECOND = 100;

export interface Usage {
  seconds: number;
  cpuSeconds: number;
  /** The greatest resident size. A job of several processes counts its largest. */
  peakBytes: number;
}

/** Times a job, and reads what its processes use from Linux's /proc. */
export class Meter {
  private readonly startedAt = performance.now();
  private readonly seen = new Map<Child, Omit<Usage, 'seconds'> | undefined>();
  private readonly timer = setInterval(() => this.sample(), SAMPLE_MS).unref();

  watch(child: Child): Child {
    this.seen.set(child, undefined);
    return child;
  }

  /** For a process that ends by itself. */
  async finish(child: Child): Promise<void> {
    const { status, output } = await this.watch(child).exited;
    if (status !== 0) throw new Error(`A contender exited ${status}:\n${output.slice(-2000)}`);
  }

  /** Throws if a process was never sampled, since a figure that was not measured is not 0. */
  stop(): Usage {
    const seconds = (performance.now() - this.startedAt) / 1000;
    clearInterval(this.timer);
    this.sample();
    const all = [...this.seen.values()].filter((usage) => usage !== undefined);
    if (all.length === 0 || all.length < this.seen.size)
      throw new Error(
        "The memory of a process was not measured. That needs Linux's /proc, and a process that runs for a moment.",
      );
    return {
      seconds,
      cpuSeconds: all.reduce((sum, { cpuSeconds }) => sum + cpuSeconds, 0),
      peakBytes: Math.max(...all.map(({ peakBytes }) => peakBytes)),
    };
  }

  private sample(): void {
    for (const [child, before] of this.seen)
      this.seen.set(child, (child.running && usageOf(child)) || before);
  }
}

/** Undefined once the process has gone. */
export function usageOf({ pid }: Child): Omit<Usage, 'seconds'> | undefined {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /, '')
      .split(' ');
    const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    const cpuSeconds = (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
    return peak === undefined ? undefined : { cpuSeconds, peakBytes: Number(peak) * 1024 };
  } catch {
    return undefined;
  }
}

export function median(numbers: number[]): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] as number;
}
