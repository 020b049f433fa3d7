/** Spreads the rereading of many things over saves, so that no save reads them all again. */
export class Turns {
  private readonly perSave: number;
  /** When each name was last read, as a count of reads. */
  private readonly readAt = new Map<string, number>();
  private reads = 0;

  constructor(perSave: number) {
    this.perSave = perSave;
  }

  /** Picks every name that this process has not read yet, and those that have waited longest. */
  pick(names: Iterable<string>, perSave = this.perSave): Set<string> {
    const all = [...new Set(names)];
    const timeOf = (name: string): number => this.readAt.get(name) ?? 0;
    const again = all.filter((name) => timeOf(name) > 0).sort((a, b) => timeOf(a) - timeOf(b));
    return new Set([...all.filter((name) => timeOf(name) === 0), ...again.slice(0, perSave)]);
  }

  markRead(name: string): void {
    this.readAt.set(name, ++this.reads);
  }
}
