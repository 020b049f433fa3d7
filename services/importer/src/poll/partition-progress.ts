import { compareCells, type Cells } from '../position/cells.ts';
import { positionEnd, type Position } from '../position/position.ts';
import type { Ties } from '../position/ties.ts';

/** Follows one partition through a read: passes over the rows that it has, and numbers the rest. */
export class PartitionProgress {
  /** How many rows of this pass the partition has been given. */
  rows: number;
  /** The stored position, until the read has gone past it. */
  private stored: Position | undefined;
  private readonly ties: Ties | undefined;
  private readonly onDoubt: () => void;
  private lastCells: Cells | undefined;
  private tieNumber: number;
  private knownTies = 0;
  private newTies = 0;

  constructor(stored: Position | undefined, ties: Ties | undefined, onDoubt: () => void) {
    this.onDoubt = onDoubt;
    this.stored = stored;
    this.ties = ties;
    this.rows = stored?.rows ?? 0;
    this.lastCells = stored?.cells;
    this.tieNumber = stored?.tie?.number ?? 0;
  }

  /** Call this once for each of the partition's rows, in their order. */
  has(cells: Cells, digest: number | undefined): boolean {
    if (!this.stored) return false;
    const order = compareCells(cells, this.stored.cells);
    if (order > 0) this.leavePosition();
    if (order !== 0) return order < 0;
    if (digest === undefined) return true;
    const isKnown = this.ties?.take(digest) ?? false;
    if (isKnown) this.knownTies++;
    else this.newTies++;
    return isKnown;
  }

  /** Tells of another partition's row, so that any doubt is raised before this one's batch is sent. */
  noteRead(cells: Cells): void {
    if (this.stored && compareCells(cells, this.stored.cells) > 0) this.leavePosition();
  }

  /** Call this too when the read ends. */
  leavePosition(): void {
    // A row that has changed since it was written has a new digest, while its old one finds no row.
    const hasUnmet = this.knownTies < (this.ties?.size ?? 0);
    if (this.stored && this.newTies > 0 && hasUnmet) this.onDoubt();
    this.stored = undefined;
  }

  /** Gives the end of the position header of the partition's next record. */
  next(cells: Cells, digest: number | undefined): string {
    const rows = ++this.rows;
    if (digest === undefined) return positionEnd({ rows, cells });
    this.tieNumber = areEqual(cells, this.lastCells) ? this.tieNumber + 1 : 1;
    this.lastCells = cells;
    return positionEnd({ rows, cells, tie: { digest, number: this.tieNumber } });
  }
}

export function areEqual(cells: Cells, others: Cells | undefined): boolean {
  return others !== undefined && cells.every((cell, index) => cell === others[index]);
}
