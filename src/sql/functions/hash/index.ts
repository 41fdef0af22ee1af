import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { BIGINT, BINARY, nullValue, STRING, castSql, type Value } from "../../values";
import { type FunctionEntry, type FunctionGroup, getLiteralInt, VARIADIC, defineScalar, defineTyped } from "../define";
import { reduceList, mapList } from "../sql-builders";
import { MURMUR3 } from "./murmur3";
import { hashValues } from "./rows";
import { XXHASH64 } from "./xxhash64";

/** DuckDB hashes text as its UTF-8 bytes, so a string needs no cast. */
function compileDigest(name: string, call: Call): Value {
  const value = call.arg(0);
  return castSql(STRING, `${name}(${value.type.kind === "string" ? value.sql : coerce(value, BINARY).sql})`);
}

const defineDigest = (name: string): FunctionEntry => defineScalar(1, (call) => compileDigest(name, call));

function compileSha2(call: Call): Value {
  const bits = getLiteralInt(call, 1, "the number of bits", STRING);
  if ([224, 384, 512].includes(bits)) throwUnsupported({ feature: `sha2 with ${bits} bits`, hint: "Use 256." }, STRING);
  return bits === 0 || bits === 256 ? compileDigest("sha256", call) : nullValue(STRING);
}

const MAX_UINT32 = 0xffffffff;

/** The CRC remainders of the 16 nibbles. */
const CRC_TABLE = Array.from({ length: 16 }, (_, nibble) =>
  [0, 1, 2, 3].reduce((crc) => ((crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0)) >>> 0, nibble),
);

function buildCrc32(bytes: string): string {
  const lowFirst = `regexp_extract_all(regexp_replace(hex(${bytes}), '(.)(.)', '\\2\\1', 'g'), '.')`;
  const nibbles = mapList(lowFirst, (digit) => `CAST('0x' || ${digit} AS BIGINT)`);
  const step = (crc: string, nibble: string): string =>
    `xor(${crc} >> 4, [${CRC_TABLE.join(", ")}][(xor(${crc}, ${nibble}) & 15) + 1])`;
  return `xor(${reduceList(nibbles, step, String(MAX_UINT32))}, ${MAX_UINT32})`;
}

const ROW_HASH_NOTE = "Not of maps, nor of decimals with over 18 digits.";

export const HASHES: FunctionGroup = {
  md5: defineDigest("md5"),
  "sha1 sha": defineDigest("sha1"),
  sha2: defineScalar(2, compileSha2, "256 bits only."),
  crc32: defineTyped([BINARY], BIGINT, buildCrc32),
  hash: defineScalar([1, VARIADIC], (call) => hashValues(MURMUR3, call.args), ROW_HASH_NOTE),
  xxhash64: defineScalar(
    [1, VARIADIC],
    (call) => hashValues(XXHASH64, call.args),
    `${ROW_HASH_NOTE} Much slower than \`md5\`.`,
  ),
  uuid: {
    ...defineScalar([0, 1], ({ args }) =>
      args.length > 0
        ? throwUnsupported({ feature: "uuid with a seed", hint: "Use a hash of the row's key." }, STRING)
        : castSql(STRING, "uuid()"),
    ),
    volatile: true,
  },
};
