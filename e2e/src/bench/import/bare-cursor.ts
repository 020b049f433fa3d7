/** Reads a table through a cursor with the importer's driver, drops the rows, and prints the seconds. */
import pg from 'pg';

const FETCH_ROWS = 10_000;
/** Without this the driver parses each value and builds an object for each row. */
const AS_TEXT = { rowMode: 'array', types: { getTypeParser: () => (text: string) => text } };

const [url, table, expected, form] = process.argv.slice(2);
const startedAt = performance.now();
const client = new pg.Client(url);
await client.connect();
await client.query(`BEGIN; DECLARE bare CURSOR FOR SELECT * FROM ${table} ORDER BY id`);
const fetch = { text: `FETCH ${FETCH_ROWS} FROM bare`, ...(form === 'text' && AS_TEXT) };
let count = 0;
for (let fetched = FETCH_ROWS; fetched === FETCH_ROWS; count += fetched)
  fetched = (await client.query(fetch as pg.QueryConfig)).rows.length;
await client.end();
if (count !== Number(expected)) throw new Error(`The cursor gave ${count} rows`);
console.log((performance.now() - startedAt) / 1000);
