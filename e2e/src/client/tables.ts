export interface StoredCell {
  value: Buffer;
  /** In milliseconds. */
  timestamp: number;
}

/** A row's cells by `family:column`. */
export type StoredRow = Record<string, StoredCell>;

/** Reads and changes HBase or Bigtable by the system's own API. Keys are bytes as Latin-1 text. */
export interface Tables {
  /** What `export` needs to reach the system through a port. */
  access(port: number): { args: string[]; env?: Record<string, string> };
  /** Each family is given with its time to live in seconds, or null. */
  create(table: string, families: Record<string, number | null>): Promise<void>;
  drop(table: string): Promise<void>;
  /** Removes all rows and keeps all settings. */
  truncate(table: string): Promise<void>;
  /** Gives each family's settings. */
  families(table: string): Promise<Record<string, unknown>>;
  put(table: string, key: string, column: string, cell: StoredCell): Promise<void>;
  /** A table that does not exist has no rows. */
  rows(table: string): Promise<Map<string, StoredRow>>;
  /** Counts the rows, reading one cell of each. */
  count(table: string): Promise<number>;
}
