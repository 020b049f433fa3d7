export * from './generated/topickeep/v1/control.ts';
export * from './generated/topickeep/v1/finding.ts';
export * from './generated/topickeep/v1/plan.ts';
export * from './generated/topickeep/v1/restore.ts';
