import type { Values } from '@topickeep/config';
import { announce, formatAddress, parseAddress, servicesOf, startServer } from '@topickeep/rpc';
import type { Address, Audit, Service, Worker } from '@topickeep/rpc';
import type { Session } from '../program/session.ts';
import { coordinatorChannel, openAuditLog, securityOf } from './connect.ts';
import type { baseWorkerOptions } from './options.ts';

export { coordinatorClient, openAuditLog, securityOf, type CoordinatorClient } from './connect.ts';

/** Serves a worker, and keeps it registered with the coordinator if one is given. */
export async function serveWorker(
  worker: Worker,
  values: Values<typeof baseWorkerOptions>,
  session: Session,
): Promise<void> {
  const { log, signal } = session;
  const channel = values.coordinator && coordinatorChannel(values.coordinator, values, session);
  const address = await listen(servicesOf(worker), openAuditLog(values, session), values, session);
  await Promise.all([
    worker.run(signal),
    channel && announce(channel, { kind: worker.kind, address, log }, signal),
  ]);
}

export async function listen(
  services: Service[],
  audit: Audit,
  values: Omit<Values<typeof baseWorkerOptions>, 'coordinator'>,
  session: Session,
): Promise<Address> {
  const { log } = session;
  const server = await startServer({
    services,
    audit,
    log,
    address: parseAddress(values.listen),
    security: securityOf(values),
    isServing: () => !session.notReady(),
  });
  session.onClose(() => server.stop());
  session.ready = true;
  log.info('Listening for gRPC', { address: formatAddress(server.address) });
  return server.address;
}
