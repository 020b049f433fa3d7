import { setTimeout as delay } from 'node:timers/promises';
import type { Child, Exit } from '../index.ts';

const REPEAT_AFTER_MS = 4000;

/** A process that is started again whenever it ends, as a supervisor or cron would. */
export class Supervised implements AsyncDisposable {
  readonly name: string;
  /** The ends that no signal caused. */
  readonly exits: Exit[] = [];
  /** What its earlier lives printed. */
  private history = '';
  private child: Child;
  private down = Promise.resolve();
  private stopped = false;
  private readonly supervising: Promise<void>;

  constructor(name: string, start: () => Child) {
    this.name = name;
    this.child = start();
    this.supervising = this.supervise(start);
  }

  get output(): string {
    return this.history + this.child.output;
  }

  untilOutput(pattern: RegExp): Promise<void> {
    return this.child.untilOutput(pattern);
  }

  /** It stays down for `ms`, and `meanwhile` is done before it starts again. */
  async kill(ms: number, meanwhile?: () => void): Promise<void> {
    this.down = this.child
      .stop('SIGKILL')
      .then(meanwhile)
      .then(() => delay(ms));
    await this.down;
  }

  async freeze(ms: number): Promise<void> {
    const { child } = this;
    child.signal('SIGSTOP');
    await delay(ms);
    child.signal('SIGCONT');
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.stopped = true;
    await this.child.stop('SIGKILL');
    await this.supervising;
  }

  private async supervise(start: () => Child): Promise<void> {
    for (;;) {
      const exit = await this.child.exited;
      if (exit.signal !== 'SIGKILL') this.exits.push(exit);
      if (exit.signal !== 'SIGKILL' && !this.stopped) await delay(REPEAT_AFTER_MS);
      await this.down;
      if (this.stopped) return;
      this.history += `${exit.output}--- ended with ${exit.signal ?? exit.status}\n`;
      this.child = start();
    }
  }
}
