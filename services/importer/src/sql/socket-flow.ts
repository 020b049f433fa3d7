import type { Socket } from 'node:net';
import { formatDuration, TopickeepError } from '@topickeep/runtime';
import type { Address } from './address.ts';
import type { Flow } from './page-queue.ts';

/** A driver's socket. Destroying it makes the driver fail whatever is under way. */
export class SocketFlow implements Flow {
  private readonly socket: Socket;
  private readonly timeoutMs: number;

  constructor(socket: Socket, { shown, silenceTimeoutMs }: Address) {
    this.socket = socket;
    this.timeoutMs = silenceTimeoutMs;
    socket.on('timeout', () => {
      const message = `${shown} has been silent for ${formatDuration(silenceTimeoutMs)}`;
      const nextStep = 'Look for a lock or a missing index, or raise --from-timeout.';
      socket.destroy(new TopickeepError('unavailable', message, { nextStep }));
    });
  }

  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  expect<T>(answer: Promise<T>): Promise<T> {
    this.socket.setTimeout(this.timeoutMs);
    return answer.finally(() => this.socket.setTimeout(0));
  }

  destroy(): void {
    this.socket.destroy();
  }
}
