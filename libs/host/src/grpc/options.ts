import { address, mayBeEmpty, off, path, section, text } from '@topickeep/config';
import { kafkaOptions } from '../clients/kafka.ts';
import { storeOptions } from '../clients/store.ts';
import { monitoringOptions } from '../monitoring/options.ts';
import { generalOptions } from '../program/options.ts';

export const DEFAULT_COORDINATOR = '127.0.0.1:7070';

export const grpcClientOptions = section(
  'gRPC',
  mayBeEmpty({
    grpcTls: off("Calls with TLS, trusting the system's CAs. --grpc-ca and --grpc-cert imply it."),
    grpcCa: { kind: path, help: 'The CA of the services that are called, in PEM.' },
    grpcCert: { kind: path, help: 'The certificate of this process, as a server and as a client.' },
    grpcKey: { kind: path, help: "That certificate's key." },
    grpcServerName: {
      kind: text('name'),
      help: 'The name to expect in the certificate of a service that is called.',
    },
    grpcToken: {
      kind: text('secret'),
      secret: true,
      help: 'The bearer token that is sent, and that a service demands.',
    },
    insecure: off('Allows addresses other than loopback without TLS and authentication.'),
  }),
);

export const grpcServerOptions = section(
  'gRPC server',
  mayBeEmpty({
    grpcClientCa: { kind: path, help: 'Callers must show a certificate from this CA.' },
    grpcReadOnlyToken: {
      kind: text('secret'),
      secret: true,
      help: 'A token that can look but change nothing.',
    },
    auditLog: {
      kind: path,
      help: 'Appends each changing call to this file as a JSON line. Without it, they go to the log.',
    },
  }),
);

export const serverOptions = {
  listen: { kind: address, default: DEFAULT_COORDINATOR, help: 'The address of its gRPC server.' },
  ...kafkaOptions,
  ...storeOptions,
  ...grpcClientOptions,
  ...grpcServerOptions,
  ...monitoringOptions,
  ...generalOptions,
};

/** The options of a worker that uses no store. */
export const baseWorkerOptions = {
  listen: {
    ...serverOptions.listen,
    default: '127.0.0.1:0',
    help: 'The address of its gRPC server. Port 0 takes a free one.',
  },
  ...kafkaOptions,
  ...grpcClientOptions,
  ...grpcServerOptions,
  ...monitoringOptions,
  ...generalOptions,
  coordinator: {
    kind: address,
    help: 'The coordinator to register with. The worker also works without one.',
  },
};

export const workerOptions = { ...serverOptions, ...baseWorkerOptions };
