/** Random values. With a seed, Spark's sequence depends on how it partitions the rows, so only a single row can match. */
import type { DataType } from "../../../common/data-types";
import { cast } from "../../casts";
import { coerce } from "../../coercion";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import type { Call } from "../../function-definition";
import { getBitWidth, isIntegral, toDecimalType } from "../../types";
import { BIGINT, buildErrorSql, castSql, DOUBLE, INT, STRING, type Value } from "../../values";
import {
  type Arity,
  defineScalar,
  type FunctionEntry,
  type FunctionGroup,
  NUMERIC_KINDS,
  requireKind,
} from "../define";
import { MURMUR3 } from "../hash/murmur3";
import { WordArithmetic } from "../hash/words";
import { bindSql, filterList, joinList, mapList, reduceList, when, withAllocationCheck } from "../sql-builders";

const { word, cut, fold } = new WordArithmetic(64, "UHUGEINT");

/** Scala's `MurmurHash3.arraySeed`. */
const ARRAY_SEED = 0x3c074a61;

/** The initial state of Spark's XORShiftRandom. */
const hashSeed = (seed: string): string =>
  bindSql(`right(lpad(hex(${seed}), 16, '0'), 16)`, (hex) =>
    bindSql(
      MURMUR3.hash(hex, MURMUR3.words.word(ARRAY_SEED)),
      (low) => `(${word(MURMUR3.hash(hex, low))} << ${word(32)}) | ${word(low)}`,
    ),
  );

const shiftLeftXor = (sql: string, by: number): string => bindSql(sql, (x) => cut(`xor(${x}, ${x} << ${word(by)})`));

/** Returns a list of `count` random 32-bit words. The last argument of `call`, at `seedIndex`, is the optional seed. */
function drawWords(call: Call, seedIndex: number, count: string, resultType: DataType): string {
  const seed = call.args[seedIndex];
  if (!seed) return mapList(`range(${count})`, (_index) => `CAST(floor(random() * ${2 ** 32}) AS BIGINT)`);
  const { sql } = cast(requireKind(seed, "int", "bigint"), BIGINT);
  if (!call.isSingleRow) {
    const hint = "For a repeatable draw, use a hash of the row's key.";
    throwUnsupported({ feature: `${call.name} with a seed, except in a query without FROM`, hint }, resultType);
  }
  const appendState = (states: string, _step: string): string =>
    `list_append(${states}, ${shiftLeftXor(fold(shiftLeftXor(`${states}[-1]`, 21), 35), 4)})`;
  const states = reduceList(
    mapList(`range(${count})`, (_index) => `[${word(0)}]`),
    appendState,
    `[${hashSeed(`coalesce(${sql}, 0)`)}]`,
  );
  return mapList(`${states}[2:]`, (state) => `CAST(${state} & ${word(2 ** 32 - 1)} AS BIGINT)`);
}

/** Java's nextDouble, from the two words that end at `index`. */
const toDouble = (words: string, index: string): string =>
  `(((${words}[${index} - 1] & ${2 ** 26 - 1}) << 27) + (${words}[${index}] & ${2 ** 27 - 1})) / ${2 ** 53}e0`;

const drawDouble = (call: Call, seedIndex: number, resultType: DataType): string =>
  call.args[seedIndex]
    ? bindSql(drawWords(call, seedIndex, "2", resultType), (words) => toDouble(words, "2"))
    : "random()";

/** The chance that the polar method rejects this many points is below 1e-16. */
const MAX_POLAR_ATTEMPTS = 24;

function compileGaussian(call: Call): Value {
  if (call.args.length === 0) return { type: DOUBLE, sql: "(sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()))" };
  const points = bindSql(drawWords(call, 0, String(4 * MAX_POLAR_ATTEMPTS), DOUBLE), (words) =>
    mapList(
      `range(${MAX_POLAR_ATTEMPTS})`,
      (attempt) => `[${[2, 4].map((end) => `2 * ${toDouble(words, `4 * ${attempt} + ${end}`)} - 1`).join(", ")}]`,
    ),
  );
  const squareLength = (point: string): string => `(${point}[1] * ${point}[1] + ${point}[2] * ${point}[2])`;
  const accepted = `${filterList(points, (point) => `${squareLength(point)} < 1`)}[1]`;
  return castSql(
    DOUBLE,
    bindSql(accepted, (point) => `${point}[1] * sqrt(-2 * ln(${squareLength(point)}) / ${squareLength(point)})`),
  );
}

function getUniformType(a: DataType, b: DataType): DataType {
  if (isIntegral(a) && isIntegral(b)) return getBitWidth(a) < getBitWidth(b) ? b : a;
  if (a.kind === "decimal" && b.kind === "decimal") {
    return a.scale >= b.scale && a.precision - a.scale >= b.precision - b.scale ? a : b;
  }
  const types = [a, b].map((type) => (type.kind === "void" ? DOUBLE : type));
  const findKind = (kind: string): DataType | undefined => types.find((type) => type.kind === kind);
  return findKind("double") ?? findKind("float") ?? toDecimalType(findKind("decimal") ?? a);
}

function compileUniform(call: Call): Value {
  const [min, max] = [0, 1].map((index) => cast(requireKind(call.arg(index), ...NUMERIC_KINDS), DOUBLE).sql);
  const type = getUniformType(call.arg(0).type, call.arg(1).type);
  return cast({ type: DOUBLE, sql: `(${min} + (${max} - ${min}) * ${drawDouble(call, 2, type)})` }, type);
}

const ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

function compileRandomString(call: Call): Value {
  const length = `coalesce(${coerce(requireKind(call.arg(0), ...NUMERIC_KINDS), INT).sql}, 0)`;
  const toCharacter = (bits: string): string =>
    `'${ALPHABET}'[abs((xor(${bits}, ${2 ** 31}) - ${2 ** 31}) % ${ALPHABET.length}) + 1]`;
  const text = withAllocationCheck(
    call.name,
    `16 * CAST(${length} AS BIGINT)`,
    joinList(mapList(drawWords(call, 1, length, STRING), toCharacter)),
  );
  return castSql(
    STRING,
    when(`${length} < 0`, buildErrorSql("The length must not be negative, but is {}.", length), text),
  );
}

function defineRandom(arity: Arity, compile: (call: Call) => Value): FunctionEntry {
  const compileChecked = (call: Call): Value =>
    call.hasConstantArguments() ? compile(call) : throwAnalysisError("Its arguments must be constants.");
  return { ...defineScalar(arity, compileChecked, "A seed only in a query without `FROM`."), volatile: true };
}

export const RANDOM: FunctionGroup = {
  "rand random": defineRandom([0, 1], (call) => ({ type: DOUBLE, sql: drawDouble(call, 0, DOUBLE) })),
  randn: defineRandom([0, 1], compileGaussian),
  uniform: defineRandom([2, 3], compileUniform),
  randstr: defineRandom([1, 2], compileRandomString),
};
