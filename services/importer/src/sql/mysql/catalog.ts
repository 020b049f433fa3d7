import type { OpenWriter, Table } from '../database.ts';
import type { Connection } from './connection.ts';

const SYSTEM_SCHEMAS = `('mysql', 'sys', 'information_schema', 'performance_schema')`;

/** The tables of the URL's database, or of all databases if it names none. */
const TABLES = `
  SELECT table_schema, table_name, table_type FROM information_schema.tables
  WHERE COALESCE(table_schema = DATABASE(), table_schema NOT IN ${SYSTEM_SCHEMAS})
  ORDER BY table_schema, table_name`;

const UNIQUE_INDEXES = `
  SELECT index_name, column_name FROM information_schema.statistics
  WHERE table_schema = ? AND table_name = ? AND non_unique = 0
  ORDER BY index_name <> 'PRIMARY', index_name, seq_in_index`;

const STORAGE = 'SELECT table_id FROM information_schema.innodb_tables WHERE name = ?';

/** The server holds a lock of its own while it answers, so no row means that locks are not listed. */
const ANY_LOCK = 'SELECT 1 FROM performance_schema.metadata_locks LIMIT 1';

/** A writer holds this lock to the end of its transaction. */
const WRITERS = `
  SELECT DISTINCT CONCAT(owner_thread_id, '/', owner_event_id), FLOOR(timer_wait / 1e9)
  FROM performance_schema.metadata_locks AS locks
  LEFT JOIN performance_schema.events_transactions_current
    ON thread_id = owner_thread_id AND state = 'ACTIVE'
  WHERE locks.object_type = 'TABLE'
    AND lock_type IN ('SHARED_WRITE', 'SHARED_WRITE_LOW_PRIO', 'SHARED_NO_READ_WRITE')`;

export async function listTables(connection: Connection): Promise<Table[]> {
  return (await connection.query(TABLES)).map(([schema = '', name = '', type]) => ({
    schema,
    name,
    ...(type === 'VIEW' && { isView: true }),
  }));
}

export function uniqueIndexesOf(connection: Connection, table: Table): Promise<string[][]> {
  return connection.query(UNIQUE_INDEXES, [table.schema, table.name]);
}

/** InnoDB numbers a table anew when it is truncated. Only a user with PROCESS may see that. */
export async function storageIdOf(
  connection: Connection,
  table: Table,
): Promise<string | undefined> {
  try {
    return (await connection.query(STORAGE, [`${table.schema}/${table.name}`]))[0]?.[0];
  } catch (error) {
    if ((error as { fatal?: boolean }).fatal) throw error;
    return undefined;
  }
}

/** Whether the server lists its locks, and this user may see them. */
export async function listsWriters(connection: Connection): Promise<boolean> {
  try {
    await connection.query(`${WRITERS} LIMIT 0`);
    return (await connection.query(ANY_LOCK)).length > 0;
  } catch (error) {
    if ((error as { fatal?: boolean }).fatal) throw error;
    return false;
  }
}

/** Any table may be beneath a view. */
export async function openWritersOf(connection: Connection, table: Table): Promise<OpenWriter[]> {
  const rows = table.isView
    ? await connection.query(WRITERS)
    : await connection.query(`${WRITERS} AND object_schema = ? AND object_name = ?`, [
        table.schema,
        table.name,
      ]);
  return rows.map(([id = '', age]) => ({ id, ...(age && { ageMs: Number(age) }) }));
}
