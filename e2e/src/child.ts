import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { onExit } from './cleanup.ts';
import { waitFor, type WaitOptions } from './wait-for.ts';

export interface Exit {
  /** Null when a signal ended the process. */
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  /** Both streams, in the order in which they arrived. */
  output: string;
}

export interface ChildOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  uid?: number;
  gid?: number;
}

const MAX_CAPTURE = 64 << 20;

/** A process whose output is captured, and which dies with this one. */
export class Child implements AsyncDisposable {
  stdout = '';
  stderr = '';
  output = '';
  running = true;
  readonly exited: Promise<Exit>;
  readonly process: ChildProcessWithoutNullStreams;

  constructor(command: string, args: string[], options: ChildOptions = {}) {
    this.process = spawn(command, args, options);
    const forget = onExit(() => this.signal('SIGKILL'));
    for (const name of ['stdout', 'stderr'] as const) {
      this.process[name].setEncoding('utf8').on('data', (text: string) => this.capture(name, text));
    }
    this.process.on('error', (error) => this.capture('stderr', `${error.message}\n`));
    this.exited = new Promise((resolve) => {
      this.process.on('close', (status, signal) => {
        forget();
        this.running = false;
        resolve({ status, signal, stdout: this.stdout, stderr: this.stderr, output: this.output });
      });
    });
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  signal(signal: NodeJS.Signals): void {
    this.process.kill(signal);
  }

  /** Sends the signal and waits for the end. */
  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Exit> {
    this.signal(signal);
    this.signal('SIGCONT');
    return this.exited;
  }

  /** Like `waitFor`, but fails at once if the process ends, and shows what it printed. */
  async until(what: string, check: () => unknown, options?: WaitOptions): Promise<void> {
    let met = false;
    const metOrEnded = async (): Promise<boolean> => {
      const ended = !this.running;
      try {
        met = Boolean(await check());
      } catch (error) {
        if (!ended) throw error;
      }
      return met || ended;
    };
    const cause = await waitFor(what, metOrEnded, options).catch((error: unknown) => error);
    if (met) return;
    const why = this.running ? 'Timed out' : 'The process ended';
    throw new Error(`${why} while waiting for ${what}. It printed:\n${this.output.slice(-4000)}`, {
      cause,
    });
  }

  untilOutput(pattern: RegExp, options?: WaitOptions): Promise<void> {
    return this.until(`the output ${pattern}`, () => pattern.test(this.output), options);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop('SIGKILL');
  }

  private capture(stream: 'stdout' | 'stderr', text: string): void {
    for (const name of [stream, 'output'] as const) {
      this[name] += text;
      if (this[name].length > MAX_CAPTURE) this[name] = this[name].slice(-MAX_CAPTURE / 2);
    }
  }
}
