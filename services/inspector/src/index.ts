export { catRecords, type CatOptions } from './cat.ts';
export { inspectArchive, type Inspection, type InspectOptions } from './inspect.ts';
