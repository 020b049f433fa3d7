export { Archiver, type BackupResult, type OnceOptions } from './archiver.ts';
export type { ArchiverOptions } from './options.ts';
export type { ArchiverStatus, BackupProgress, TopicStatus } from './status.ts';
export type { SealingRule, SealingRules } from './sealing.ts';
