// Every command loads this file before it parses its arguments, so heavy code is imported on demand.
export { decryptionOptions } from './clients/decryption.ts';
export { kafkaOptions, openKafka } from './clients/kafka.ts';
export {
  openRegistry,
  registryOptions,
  schemaContext,
  type RegistryValues,
} from './clients/registry.ts';
export { checkArchive, locateStore, openArchive, openLocation } from './clients/store.ts';
export {
  openUnencryptedStore,
  storeOptions,
  type Archive,
  type StoreValues,
} from './clients/store.ts';
export {
  baseWorkerOptions,
  DEFAULT_COORDINATOR,
  grpcClientOptions,
  serverOptions,
  workerOptions,
} from './grpc/options.ts';
export { monitoringOptions } from './monitoring/options.ts';
export { command, type Command, type Outcome } from './program/command.ts';
export { canAsk, confirm, confirmOptions } from './program/confirm.ts';
export { clusterText } from './program/places.ts';
export { outcomeOf } from './program/exit.ts';
export { generalOptions, memoryOptions } from './program/options.ts';
export { print, printJson, printResult } from './program/print.ts';
export { runProgram } from './program/run-program.ts';
export { ONE_SHOT_PATIENCE_MS, type Session } from './program/session.ts';
export { logUnmatched, unmatchedInCluster } from './unmatched.ts';
export { groupOptions, groupsOf, selectionOf, topicOptions, topicsOf } from './selection.ts';
export { runService, serviceCommand, workerCommand } from './service.ts';
