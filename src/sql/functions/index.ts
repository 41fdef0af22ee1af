/** The registry of Spark SQL functions. To add one, define it in the group of its category and add a case. */
import { COLLATION_FUNCTIONS } from "../collations/functions";
import type { FunctionKind } from "../function-definition";
import { AGGREGATES } from "./aggregate/basic";
import { COLLECT } from "./aggregate/collect";
import { ARRAY_SETS } from "./collection/array-sets";
import { ARRAYS } from "./collection/arrays";
import { BINARY_FUNCTIONS } from "./conversion/binary";
import { CHARSETS } from "./conversion/charsets";
import { CONDITIONALS, CONVERSIONS } from "./conditionals";
import { DATE_ARITHMETIC } from "./datetime/arithmetic";
import { DATE_CONSTRUCTORS } from "./datetime/constructors";
import { DATE_FORMATS } from "./datetime/formats";
import { DATE_PARTS } from "./datetime/parts";
import type { FunctionEntry, FunctionGroup } from "./define";
import { BITWISE } from "./math/bitwise";
import { GENERATORS } from "./collection/generators";
import { HASHES } from "./hash";
import { HIGHER_ORDER } from "./collection/higher-order";
import { JSON_FUNCTIONS } from "./json";
import { LETTER_CASE } from "./string/letter-case";
import { MAPS } from "./collection/maps";
import { MATH } from "./math/basic";
import { NUMBER_FORMATS } from "./conversion/number-formats";
import { PERCENTILES } from "./aggregate/percentiles";
import { REGULAR_EXPRESSIONS } from "./regex";
import { ROUNDING } from "./math/rounding";
import { SEQUENCES } from "./collection/sequences";
import { SPARK_ONLY } from "./spark-only";
import { STATISTICS } from "./aggregate/statistics";
import { STRING_SEARCH } from "./string/search";
import { STRINGS } from "./string/basic";
import { TIME_ZONES } from "./datetime/time-zones";
import { RANDOM } from "./math/random";
import { THETA_SKETCHES } from "./sketch/theta";
import { VARIANT_FUNCTIONS } from "./json/variant";
import { URLS } from "./string/urls";
import { WINDOWS } from "./windows";

/** The keys are the headings of the manual. */
export const CATEGORIES: Record<string, FunctionGroup> = {
  Strings: { ...STRINGS, ...LETTER_CASE, ...STRING_SEARCH, ...URLS, ...COLLATION_FUNCTIONS },
  "Regular expressions": REGULAR_EXPRESSIONS,
  "Dates and timestamps": { ...DATE_PARTS, ...DATE_CONSTRUCTORS, ...DATE_ARITHMETIC, ...DATE_FORMATS, ...TIME_ZONES },
  Math: { ...MATH, ...ROUNDING, ...BITWISE, ...RANDOM },
  Conditionals: CONDITIONALS,
  Conversions: { ...CONVERSIONS, ...BINARY_FUNCTIONS, ...CHARSETS, ...NUMBER_FORMATS },
  Aggregates: { ...AGGREGATES, ...COLLECT, ...STATISTICS, ...PERCENTILES },
  Windows: WINDOWS,
  Arrays: { ...ARRAYS, ...ARRAY_SETS, ...SEQUENCES },
  "Higher-order functions": HIGHER_ORDER,
  "Maps and structs": MAPS,
  Generators: GENERATORS,
  JSON: { ...JSON_FUNCTIONS, ...VARIANT_FUNCTIONS },
  Hashes: HASHES,
  Sketches: THETA_SKETCHES,
};

/** The functions that run on DuckDB, by lower-case name. */
export const FUNCTIONS: ReadonlyMap<string, FunctionEntry> = new Map(
  Object.values(CATEGORIES)
    .flatMap((group) => Object.entries(group))
    .flatMap(([names, entry]) => names.split(" ").map((name) => [name, entry] as const)),
);

/** Every function of Spark 4.1. */
export const SPARK_FUNCTIONS: ReadonlyMap<string, FunctionKind> = new Map(
  [...SPARK_ONLY, ...FUNCTIONS].map(([name, { kind }]) => [name, kind]),
);
