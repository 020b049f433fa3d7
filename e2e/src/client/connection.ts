import { connect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';

interface Reply {
  id: number;
  result?: unknown;
  error?: string;
}

/** JSON lines to e2e/java's ClientServer. Calls may overlap. */
export class Connection {
  private readonly socket: Socket;
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private nextId = 0;
  private failure = 'the connection is closed';

  constructor(port: number) {
    this.socket = connect({ host: '127.0.0.1', port, noDelay: true });
    createInterface({ input: this.socket })
      .on('error', (error: Error) => (this.failure = error.message))
      .on('line', (line) => {
        const reply = JSON.parse(line, revive) as Reply;
        this.waiting.get(reply.id)?.(reply);
      });
    this.socket.on('close', () => {
      for (const [id, settle] of this.waiting) settle({ id, error: this.failure });
    });
  }

  async call<T>(op: string, args: object): Promise<T> {
    const id = this.nextId++;
    const reply = await new Promise<Reply>((resolve) => {
      if (this.socket.destroyed) return resolve({ id, error: this.failure });
      this.waiting.set(id, resolve);
      this.socket.write(`${JSON.stringify({ ...args, id, op })}\n`);
    });
    this.waiting.delete(id);
    if (reply.error !== undefined)
      throw new Error(`The Java client's ${op} failed: ${reply.error}`);
    return reply.result as T;
  }

  close(): void {
    this.socket.destroy();
  }
}

function revive(_name: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if ('$bytes' in value) return Buffer.from(value.$bytes as string, 'base64');
  if ('$bigint' in value) return BigInt(value.$bigint as string);
  if ('$map' in value) return new Map(value.$map as [string, unknown][]);
  return value;
}
