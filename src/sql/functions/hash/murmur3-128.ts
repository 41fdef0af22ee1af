import { bindSql, mapList, reduceList } from "../sql-builders";
import { getTailBytes, WordArithmetic } from "./words";

const C1 = 0x87c37b91114253d5n;
const C2 = 0x4cf5ad432745937fn;

const { word, cut, plus, times, rotate, fold, read } = new WordArithmetic(64, "UHUGEINT");

const readBlock = (hex: string): string => `[${read(`left(${hex}, 16)`, 8)}, ${read(`right(${hex}, 16)`, 8)}]`;
const mixLow = (state: string, block: string): string =>
  `xor(${state}[1], ${times(rotate(times(`${block}[1]`, C1), 31), C2)})`;
const mixHigh = (state: string, block: string): string =>
  `xor(${state}[2], ${times(rotate(times(`${block}[2]`, C2), 33), C1)})`;
const finalize = (x: string): string =>
  fold(times(fold(times(fold(x, 33), 0xff51afd7ed558ccdn), 33), 0xc4ceb9fe1a85ec53n), 33);

const mixBlock = (state: string, block: string): string =>
  bindSql(plus(times(cut(`${rotate(mixLow(state, block), 27)} + ${state}[2]`), 5n), 0x52dce729n), (low) => {
    const high = plus(times(cut(`${rotate(mixHigh(state, block), 31)} + ${low}`), 5n), 0x38495ab5n);
    return `[${low}, ${high}]`;
  });

/** Returns the low 64 bits of MurmurHash3_x64_128 of the bytes in `hex`, which must be safe to repeat. */
export function hashMurmur128(hex: string, seed: number): string {
  const blocks = mapList(`regexp_extract_all(${hex}, '.{32}')`, readBlock);
  const tail = readBlock(`rpad(${getTailBytes(hex, 16)}, 32, '0')`);
  const addLength = (x: string): string => `xor(${x}, ${word(`strlen(${hex}) // 2`)})`;
  const lanes = bindSql(reduceList(blocks, mixBlock, `[${word(seed)}, ${word(seed)}]`), (state) =>
    bindSql(tail, (block) => `[${addLength(mixLow(state, block))}, ${addLength(mixHigh(state, block))}]`),
  );
  return bindSql(lanes, (lane) =>
    cut(`${finalize(cut(`${lane}[1] + ${lane}[2]`))} + ${finalize(cut(`${lane}[1] + ${lane}[2] + ${lane}[2]`))}`),
  );
}
