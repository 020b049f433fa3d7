import type { Address, UrlForm } from './address.ts';
import type { Database } from './database.ts';

/** A kind of database. Every command loads this, so `open` imports the driver. */
export interface Dialect extends UrlForm {
  /** The schemes of `--from` that select this dialect. */
  schemes: string[];
  open(address: Address): Promise<Database>;
}

export const DIALECTS: Dialect[] = [];

export function registerDialect(dialect: Dialect): void {
  DIALECTS.push(dialect);
}
