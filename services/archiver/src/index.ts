export { Archiver, type BackupResult, type OnceOptions } from './archiver.ts';
export type { ArchiverOptions } from './options.ts';
export type { ArchiverStatus, BackupProgress, TopicStatus } from './status.ts';
