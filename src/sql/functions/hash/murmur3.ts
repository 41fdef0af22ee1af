import { INT } from "../../values";
import { when } from "../sql-builders";
import { type HashAlgorithm, getTailBytes, WordArithmetic } from "./words";

const words = new WordArithmetic(32, "UBIGINT");
const { word, plus, times, rotate, fold, absorb } = words;

function mix(hash: string, x: string): string {
  const scrambled = times(rotate(times(x, 0xcc9e2d51n), 15), 0x1b873593n);
  return plus(times(rotate(`xor(${hash}, ${scrambled})`, 13), 5n), 0xe6546b64n);
}

/** Unlike standard Murmur3, Spark mixes in each tail byte as a sign-extended word. */
const mixByte = (hash: string, byte: string): string => mix(hash, when(`${byte} > 127`, plus(byte, -256n), byte));

function hash(hex: string, seed: string): string {
  const mixed = absorb(getTailBytes(hex, 4), 1, absorb(hex, 4, seed, mix), mixByte);
  const sized = `xor(${mixed}, ${word(`strlen(${hex}) // 2`)})`;
  return fold(times(fold(times(fold(sized, 16), 0x85ebca6bn), 13), 0xc2b2ae35n), 16);
}

export const MURMUR3: HashAlgorithm = { type: INT, words, hash };
