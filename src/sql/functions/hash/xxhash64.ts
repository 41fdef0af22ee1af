import { BIGINT } from "../../values";
import { bindSql, reduceList, mapList, when } from "../sql-builders";
import { type HashAlgorithm, getTailBytes, WordArithmetic } from "./words";

const P1 = 0x9e3779b185ebca87n;
const P2 = 0xc2b2ae3d27d4eb4fn;
const P3 = 0x165667b19e3779f9n;
const P4 = 0x85ebca77c2b2ae63n;
const P5 = 0x27d4eb2f165667c5n;

const words = new WordArithmetic(64, "UHUGEINT");
const { word, cut, plus, times, rotate, fold, absorb, read } = words;

const round = (lane: string, x: string): string => times(rotate(cut(`${lane} + ${times(x, P2)}`), 31), P1);
const merge = (hash: string, x: string): string => `xor(${hash}, ${round(word(0), x)})`;
const mixLong = (hash: string, x: string): string => plus(times(rotate(merge(hash, x), 27), P1), P4);
const mixInt = (hash: string, x: string): string => plus(times(rotate(`xor(${hash}, ${times(x, P1)})`, 23), P2), P3);
const mixByte = (hash: string, x: string): string => times(rotate(`xor(${hash}, ${times(x, P5)})`, 11), P1);

/** Whole stripes of 32 bytes go through four lanes, which are then merged. */
function hashStripes(hex: string, seed: string): string {
  const starts = [P1 + P2, P2, 0n, -P1].map((n) => plus(seed, n));
  const lanes = mapList(`[${starts.join(", ")}]`, (start, lane) => {
    const share = (stripe: string): string => read(`substring(${stripe}, 16 * ${lane} - 15, 16)`, 8);
    return reduceList(mapList(`regexp_extract_all(${hex}, '.{64}')`, share), round, start);
  });
  return bindSql(lanes, (all) => {
    const sum = cut([1, 7, 12, 18].map((by, i) => rotate(`${all}[${i + 1}]`, by)).join(" + "));
    return reduceList(all, (hash, lane) => plus(times(merge(hash, lane), P1), P4), sum);
  });
}

function hash(hex: string, seed: string): string {
  const head = when(`strlen(${hex}) < 64`, plus(seed, P5), hashStripes(hex, seed));
  const longs = absorb(getTailBytes(hex, 32), 8, cut(`${head} + ${word(`strlen(${hex}) // 2`)}`), mixLong);
  const bytes = absorb(getTailBytes(hex, 4), 1, absorb(getTailBytes(hex, 8), 4, longs, mixInt), mixByte);
  return fold(times(fold(times(fold(bytes, 33), P2), 29), P3), 32);
}

export const XXHASH64: HashAlgorithm = { type: BIGINT, words, hash };
