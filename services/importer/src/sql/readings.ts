import type { Column, Row } from './database.ts';

/** A column, and how a driver's value of it becomes a cell. */
export interface Reading {
  column: Column;
  toCell(value: never): string;
}

export function cellsOf(readings: Reading[], values: unknown[]): Row {
  return readings.map(({ toCell }, at) =>
    values[at] === null ? null : toCell(values[at] as never),
  );
}
