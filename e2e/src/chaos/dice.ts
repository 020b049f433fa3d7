import { hash } from 'node:crypto';

/** Random choices that a seed repeats. */
export class Dice {
  private readonly seed: string;
  private throws = 0;

  constructor(seed: string) {
    this.seed = seed;
  }

  /** A whole number from `least` to `most`, both included. */
  between(least: number, most: number): number {
    const number = hash('sha1', `${this.seed}/${this.throws++}`, 'buffer').readUInt32BE();
    return least + (number % (most - least + 1));
  }

  oneIn(count: number): boolean {
    return this.between(1, count) === 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)] as T;
  }
}
