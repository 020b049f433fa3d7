export type { ImportResult } from './run/result.ts';
export { createImporter, type Importer } from './wiring.ts';
