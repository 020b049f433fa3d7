import { join } from 'node:path';
import { credentials, loadPackageDefinition, Metadata, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath as healthProto } from 'grpc-health-check';

// From the .proto files, as an admin program would, and not from our generated code.
const includeDirs = [join(import.meta.dirname, '../../../proto')];
const files = ['topickeep/v1/coordinator.proto', 'topickeep/v1/workers.proto', healthProto];
const packages = loadPackageDefinition(
  loadSync(files, { includeDirs, enums: String, longs: Number, defaults: true }),
);
export const SERVICES = { ...packages.topickeep.v1, Health: packages.grpc.health.v1.Health };

/** `call(method, request)` gives the (first) answer with `code: 'OK'`, or the code and details. */
export function grpcClient(service, address, { token, tls = credentials.createInsecure() } = {}) {
  const client = new SERVICES[service](address, tls, { 'grpc.use_local_subchannel_pool': 1 });
  const metadata = new Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  const call = (method, request = {}) =>
    new Promise((resolve) => {
      const done = (error, answer?) =>
        resolve(
          error ? { code: status[error.code], details: error.details } : { code: 'OK', ...answer },
        );
      const args = [request, metadata, { deadline: Date.now() + 60_000 }];
      if (!client[method].responseStream) return client[method](...args, done);
      const stream = client[method](...args);
      stream.on('error', done).once('data', (answer) => (done(null, answer), stream.cancel()));
    });
  return {
    call,
    methods: Object.keys(SERVICES[service].service),
    [Symbol.dispose]: () => client.close(),
  };
}
