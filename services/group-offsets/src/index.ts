export { PlainGroupRestore, type PlainGroupOptions } from './plain-group-restore.ts';
export { restoreGroups, type GroupsContext } from './restore-groups.ts';
export type { GroupsOutcome } from './set-group.ts';
export { overwriteSnapshot } from './single-snapshot.ts';
export { Snapshotter, type SnapshotResult, type SnapshotterOptions } from './snapshotter.ts';
