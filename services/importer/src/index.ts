export type { Database } from './sql/database.ts';
