// Apart from the messages, because these load grpc-js, which one-shot commands do not need.
export { FILE_DESCRIPTORS } from './generated/descriptors.ts';
export * from './generated/topickeep/v1/coordinator.ts';
export * from './generated/topickeep/v1/workers.ts';
