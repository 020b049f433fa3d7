/** The values that order a row, as the database wrote them: whole numbers, and times in one zone. */
export type Cells = string[];

const WHOLE = /^-?\d+$/;

/** Orders the cells of two rows as the database does. */
export function compareCells(a: Cells, b: Cells): number {
  for (const [index, cell] of a.entries()) {
    const other = b[index] ?? '';
    if (cell === other) continue;
    if (WHOLE.test(cell) && WHOLE.test(other)) return BigInt(cell) < BigInt(other) ? -1 : 1;
    return compareTimes(cell, other);
  }
  return 0;
}

/** The text of a time sorts as the time does, except before the year 1, where years count down. */
function compareTimes(a: string, b: string): number {
  return Math.sign(eraOf(a) - eraOf(b)) || (a < b ? -1 : 1);
}

function eraOf(time: string): number {
  if (time === '-infinity') return -Number.MAX_SAFE_INTEGER;
  return time.endsWith(' BC') ? -Number.parseInt(time) : 0;
}

export function greatest(all: (Cells | undefined)[]): Cells | undefined {
  return all
    .filter((cells) => cells !== undefined)
    .sort(compareCells)
    .at(-1);
}
