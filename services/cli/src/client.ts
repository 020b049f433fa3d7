/** `topickeep/client`: the control plane's messages and its grpc-js client, for admin programs. */
export * from '@topickeep/contracts';
export * from '@topickeep/contracts/services';
