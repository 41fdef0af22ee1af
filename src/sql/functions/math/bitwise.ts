/** Bit operations and radix conversions. */
import { wrapInteger } from "../../casts/numbers";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { getBitWidth, isNumeric } from "../../types";
import { BIGINT, BINARY, INT, buildErrorSql, STRING, TINYINT, castSql, type Value } from "../../values";
import { compileConv } from "./conv";
import {
  buildValue,
  type FunctionEntry,
  type FunctionGroup,
  getIntArg,
  INTEGRAL_KINDS,
  defineScalar,
  defineTyped,
  requireKind,
} from "../define";
import { when } from "../sql-builders";

function compileHex(call: Call): Value {
  const value = isNumeric(call.arg(0).type) ? coerce(call.arg(0), BIGINT) : coerce(call.arg(0), BINARY, STRING);
  return castSql(STRING, `hex(${value.sql})`);
}

/** Java masks the shift distance to the bit width. */
function defineShift(template: (value: string, factor: string, bits: number) => string): FunctionEntry {
  return defineScalar(2, (call) => {
    const value = coerce(call.arg(0), INT, BIGINT);
    const bits = getBitWidth(value.type);
    const factor = `(CAST(1 AS HUGEINT) << (${getIntArg(call, 1).sql} & ${bits - 1}))`;
    return wrapInteger(`(${template(`CAST(${value.sql} AS HUGEINT)`, factor, bits)})`, value.type);
  });
}

function compileShiftRight(call: Call): Value {
  const { type, sql } = coerce(call.arg(0), INT, BIGINT);
  return castSql(type, `${sql} >> (${getIntArg(call, 1).sql} & ${getBitWidth(type) - 1})`);
}

function compileBitGet(call: Call): Value {
  const value = coerce(call.arg(0), INT, BIGINT, TINYINT, { kind: "smallint" });
  const last = getBitWidth(value.type) - 1;
  return buildValue(TINYINT, [value, getIntArg(call, 1)], (n, position) =>
    when(
      `${position} NOT BETWEEN 0 AND ${last}`,
      buildErrorSql(`Expected a position from 0 to ${last}, but got {}.`, position),
      `(${n} >> ${position}) & 1`,
    ),
  );
}

const compileBitCount = (call: Call): Value =>
  castSql(INT, `bit_count(CAST(${requireKind(call.arg(0), ...INTEGRAL_KINDS, "boolean").sql} AS BIGINT))`);

export const BITWISE: FunctionGroup = {
  conv: defineScalar(3, compileConv, "The bases are literals."),
  bin: defineTyped([BIGINT], STRING, (n) => `bin(${n})`),
  hex: defineScalar(1, compileHex),
  shiftleft: defineShift((value, factor) => `${value} * ${factor}`),
  shiftright: defineScalar(2, compileShiftRight),
  shiftrightunsigned: defineShift((value, factor, bits) => `(${value} & ${2n ** BigInt(bits) - 1n}) // ${factor}`),
  "bit_get getbit": defineScalar(2, compileBitGet),
  bit_count: defineScalar(1, compileBitCount),
};
