import type { Finding } from '@topickeep/contracts';

/** `rows` = `imported` + `alreadyImported` + `waiting` + `leftOut`. */
export interface Ledger {
  rows: number;
  /** Written by this run. */
  imported: number;
  /** Written by earlier runs or by another importer. Each version of an updated row counts. */
  alreadyImported: number;
  /** After the position, for a later run. */
  waiting: number;
  /** With a null where the position would be, or below the position and never imported. */
  leftOut: number;
}

export interface TableResult extends Ledger {
  /** `schema.name`, or `query`. */
  table: string;
  topic: string;
  /** A table that stopped has only `imported` counted. */
  status: string;
}

export interface ImportResult {
  status: string;
  /** The records that this run wrote. */
  records: number;
  ledger: Ledger;
  tables: TableResult[];
  findings: Finding[];
}

export function ledgerOf(parts: Omit<Ledger, 'rows'>[]): Ledger {
  const sum = (name: keyof (typeof parts)[number]): number =>
    parts.reduce((total, part) => total + part[name], 0);
  const [imported, alreadyImported] = [sum('imported'), sum('alreadyImported')];
  const [waiting, leftOut] = [sum('waiting'), sum('leftOut')];
  const rows = imported + alreadyImported + waiting + leftOut;
  return { rows, imported, alreadyImported, waiting, leftOut };
}
