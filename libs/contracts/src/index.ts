export * from './generated/topickeep/v1/control.ts';
export * from './generated/topickeep/v1/finding.ts';
export * from './generated/topickeep/v1/plan.ts';
export * from './generated/topickeep/v1/restore.ts';
export * from './generated/topickeep/v1/job.ts';
export * from './generated/topickeep/v1/offsets.ts';
export * from './generated/topickeep/v1/status.ts';
export { Duration } from './generated/google/protobuf/duration.ts';
export { durationOf, millisOf } from './duration.ts';
