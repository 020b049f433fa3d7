import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { WorkerKind } from '@topickeep/contracts';
import {
  GetWorkerStatusResponse,
  RegistryServiceService,
  WorkerServiceService,
} from '@topickeep/contracts/services';
import { describeError, pause, type Logger } from '@topickeep/runtime';
import { isEveryInterface, type Address } from './address.ts';
import { implement, type Channel, type Service } from './service.ts';

export const ANNOUNCE_EVERY_MS = 1000;

/** One of the services that the coordinator directs. */
export interface Worker {
  kind: WorkerKind;
  /** The worker's own gRPC service, if it takes commands. */
  service?: Service;
  status(): Partial<GetWorkerStatusResponse>;
  /** Does the worker's background work until the signal aborts, with or without a coordinator. */
  run(signal: AbortSignal): Promise<void>;
}

/** Lists a worker's own service and the status service that every worker has. */
export function servicesOf(worker: Worker): Service[] {
  const getWorkerStatus = async (): Promise<GetWorkerStatusResponse> =>
    GetWorkerStatusResponse.create(worker.status());
  const status = implement(WorkerServiceService, { getWorkerStatus });
  return worker.service ? [worker.service, status] : [status];
}

export function newWorkerId(): string {
  return `${hostname().slice(0, 100)}-${randomUUID().slice(0, 8)}`;
}

/** Keeps a worker registered, through restarts of the coordinator, and signs off at the end. */
export async function announce(
  coordinator: Channel,
  { kind, address, log }: { kind: WorkerKind; address: Address; log: Logger },
  signal: AbortSignal,
): Promise<void> {
  const registry = coordinator.client(RegistryServiceService);
  const host = isEveryInterface(address) ? '' : address.host;
  const request = { workerId: newWorkerId(), kind, host, port: address.port, leaving: false };
  let registered: boolean | undefined;
  for (
    ;
    !signal.aborted;
    await pause(registered ? ANNOUNCE_EVERY_MS : ANNOUNCE_EVERY_MS / 4, signal)
  ) {
    try {
      await registry.announce(request, { signal, timeoutMs: 3 * ANNOUNCE_EVERY_MS });
      if (!registered) log.info('Registered with the coordinator', { workerId: request.workerId });
      registered = true;
    } catch (error) {
      if (signal.aborted) break;
      if (registered !== false)
        log.warn('Working on without the coordinator', { cause: describeError(error) });
      registered = false;
    }
  }
  await registry.announce({ ...request, leaving: true }, { timeoutMs: 500 }).catch(() => {});
}
