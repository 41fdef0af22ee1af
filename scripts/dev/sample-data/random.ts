/**
 * A small seeded generator (mulberry32). Each record draws from its own, so any record can be made again from its
 * number alone, and files of any size join without being held in memory.
 */
export class Random {
  private state: number;

  constructor(kind: string, index = 0) {
    this.state = Math.imul(index + 1, 0x9e3779b1);
    for (const letter of kind) this.state = Math.imul(this.state ^ letter.charCodeAt(0), 0x01000193);
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }

  /** Both ends included. */
  integer(min: number, max: number): number {
    return min + Math.floor(this.fraction() * (max - min + 1));
  }

  decimal(min: number, max: number, places: number): number {
    return Number((min + this.fraction() * (max - min)).toFixed(places));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return cycle(choices, this.integer(0, choices.length - 1));
  }

  /** Up to `count` different values of `draw`. */
  several<T>(count: number, draw: () => T): T[] {
    return [...new Set(Array.from({ length: count }, draw))];
  }

  hex(length: number): string {
    return Array.from({ length }, () => this.integer(0, 15).toString(16)).join("");
  }
}

/** The choice at `index`, starting again after the last. */
export function cycle<T>(choices: readonly T[], index: number): T {
  return choices[index % choices.length] as T;
}
