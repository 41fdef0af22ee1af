/**
 * The compact binary format of Apache DataSketches' theta sketch. A decoded sketch is a list of UBIGINT: its hashes in
 * ascending order, then theta, their exclusive upper bound.
 */
import { buildErrorSql } from "../../values";
import { toLittleEndian } from "../hash/rows";
import { reverseBytes } from "../hash/words";
import { bindSql, buildCase, joinList, mapList, reduceList, when } from "../sql-builders";

export const MAX_THETA = `CAST(${2n ** 63n - 1n} AS UBIGINT)`;
export const EMPTY_SKETCH = `[${MAX_THETA}]`;

/** The hash of the default seed, 9001. */
const SEED_HASH = "CC93";

/** Version 4 stores the difference between each hash and the one before it, in as few bits as the largest needs. */
function encodeCompressed(sketch: string): string {
  const deltas = mapList(
    `${sketch}[:-2]`,
    (hash, index) => `${hash} - ${when(`${index} = 1`, "0", `${sketch}[${index} - 1]`)}`,
  );
  return bindSql(deltas, (list) =>
    bindSql(`CAST(length(bin(list_max(${list}))) AS INTEGER)`, (width) => {
      const isEstimate = `${sketch}[-1] < ${MAX_THETA}`;
      const countBytes = `(length(bin(len(${list}))) + 7) // 8`;
      const bits = `rpad(${joinList(mapList(list, (delta) => `lpad(bin(${delta}), ${width}, '0')`))}, CAST((len(${list}) * ${width} + 7) // 8 * 8 AS INTEGER), '0')`;
      return [
        `printf('%02X0403%02X%02X1A${SEED_HASH}', ${when(isEstimate, "2", "1")}, ${width}, ${countBytes})`,
        when(isEstimate, toLittleEndian(`${sketch}[-1]`, 8), "''"),
        `left(${toLittleEndian(`len(${list})`, 4)}, 2 * (${countBytes}))`,
        `hex(CAST(CAST(${bits} AS BIT) AS BLOB))`,
      ].join(" || ");
    }),
  );
}

export const encodeSketch = (decoded: string): string =>
  bindSql(decoded, (sketch) => {
    const first = toLittleEndian(`${sketch}[1]`, 8);
    const hex = buildCase([
      [`${sketch} = ${EMPTY_SKETCH}`, "'01030300001E0000'"],
      [`len(${sketch}) = 1`, `'03030300001A${SEED_HASH}000000000000803F' || ${first}`],
      [`len(${sketch}) = 2 AND ${sketch}[2] = ${MAX_THETA}`, `'01030300003A${SEED_HASH}' || ${first}`],
      [`${sketch} IS NOT NULL`, encodeCompressed(sketch)],
    ]);
    return `unhex(${hex})`;
  });

/** Reads up to eight little-endian bytes. */
const parseInteger = (hex: string): string => `CAST('0x' || ${reverseBytes(`rpad(${hex}, 16, '0')`, 8)} AS UBIGINT)`;
const readInteger = (hex: string, offset: string | number, size: string | number): string =>
  parseInteger(`substr(${hex}, 2 * (${offset}) + 1, 2 * (${size}))`);
const readByte = (hex: string, offset: number): string =>
  `CAST('0x' || substr(${hex}, ${2 * offset + 1}, 2) AS BIGINT)`;

/** Each pass doubles the number of elements that every sum covers. */
function buildPrefixSums(list: string): string {
  const distances = mapList(`range(length(bin(len(${list}))))`, (power) => `[CAST(1 << ${power} AS UBIGINT)]`);
  const addEarlier = (sums: string, distance: string): string =>
    mapList(sums, (sum, index) => {
      const earlier = `${index} - CAST(${distance}[1] AS BIGINT)`;
      return `${sum} + ${when(`${earlier} > 0`, `${sums}[${earlier}]`, "0")}`;
    });
  return reduceList(distances, addEarlier, list);
}

function decodeCompressed(hex: string): string {
  const [preambleWords, width, countBytes] = [0, 3, 4].map((offset) => readByte(hex, offset)) as [
    string,
    string,
    string,
  ];
  const count = `CAST(${readInteger(hex, `8 * ${preambleWords}`, countBytes)} AS BIGINT)`;
  const bits = `CAST(CAST(unhex(substr(${hex}, 2 * (8 * ${preambleWords} + ${countBytes}) + 1)) AS BIT) AS VARCHAR)`;
  const deltas = mapList(
    `regexp_extract_all(${bits}, '.{' || ${width} || '}')[:${count}]`,
    (delta) => `CAST('0b' || ${delta} AS UBIGINT)`,
  );
  return `${bindSql(deltas, buildPrefixSums)} || [${when(`${preambleWords} > 1`, readInteger(hex, 8, 8), MAX_THETA)}]`;
}

function decodeUncompressed(hex: string): string {
  const preambleWords = readByte(hex, 0);
  const hashes = mapList(`regexp_extract_all(substr(${hex}, 16 * ${preambleWords} + 1), '.{16}')`, parseInteger);
  return `list_sort(${hashes}) || [${when(`${preambleWords} > 2`, readInteger(hex, 16, 8), MAX_THETA)}]`;
}

export const decodeSketch = (binary: string): string =>
  bindSql(`hex(${binary})`, (hex) =>
    buildCase([
      [`regexp_matches(${hex}, '^010303.....[4-7C-F]....$')`, EMPTY_SKETCH],
      [`regexp_matches(${hex}, '^0[12]0403......${SEED_HASH}....')`, decodeCompressed(hex)],
      [`regexp_matches(${hex}, '^0[123]0303......${SEED_HASH}(.{16})+$')`, decodeUncompressed(hex)],
      [`${hex} IS NOT NULL`, buildErrorSql("The value is not a theta sketch.")],
    ]),
  );
