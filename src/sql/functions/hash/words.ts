/** Word arithmetic shared by Murmur3 and XXH64. Bytes are represented as hexadecimal strings. */
import type { DataType } from "../../../common/data-types";
import { reduceList, reuseSql, mapList } from "../sql-builders";

export interface HashAlgorithm {
  type: DataType;
  words: WordArithmetic;
  hash(hex: string, seed: string): string;
}

/** Reverses `size` bytes. */
export function reverseBytes(hex: string, size: number): string {
  const backwards = Array.from({ length: size }, (_, i) => `\\${size - i}`).join("");
  return `regexp_replace(${hex}, '${"(..)".repeat(size)}', '${backwards}')`;
}

/** Returns the bytes after the last complete block of `size` bytes. */
export const getTailBytes = (hex: string, size: number): string => `right(${hex}, strlen(${hex}) % ${2 * size})`;

/** Wrapping arithmetic on unsigned words, held in a DuckDB type of twice their width since DuckDB never wraps. */
export class WordArithmetic {
  constructor(
    private readonly bits: number,
    private readonly wide: string,
  ) {}

  readonly word = (value: string | bigint | number): string => `CAST(${value} AS ${this.wide})`;

  readonly cut = (sql: string): string => `((${sql}) & ${this.word(2n ** BigInt(this.bits) - 1n)})`;

  readonly plus = (x: string, n: bigint): string => this.cut(`${x} + ${this.word(BigInt.asUintN(this.bits, n))}`);

  readonly times = (x: string, n: bigint): string => this.cut(`${x} * ${this.word(n)}`);

  readonly rotate = (sql: string, by: number): string =>
    reuseSql([sql], (x) => this.cut(`(${x} << ${this.word(by)}) | (${x} >> ${this.word(this.bits - by)})`));

  readonly fold = (sql: string, by: number): string => reuseSql([sql], (x) => `xor(${x}, ${x} >> ${this.word(by)})`);

  /** Reads `size` little-endian bytes as a word. */
  readonly read = (hex: string, size: number): string =>
    this.word(`CAST('0x' || ${reverseBytes(hex, size)} AS UBIGINT)`);

  /** Folds `step` over the complete blocks of `size` bytes. */
  readonly absorb = (hex: string, size: number, start: string, step: (hash: string, x: string) => string): string => {
    const words = mapList(`regexp_extract_all(${hex}, '.{${2 * size}}')`, (group) => this.read(group, size));
    return reduceList(words, step, start);
  };
}
