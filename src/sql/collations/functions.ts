/** The functions `collate` and `collation`. */
import { coerce, requireConstant } from "../coercion";
import { throwAnalysisError, throwUnsupported } from "../errors";
import type { Call } from "../function-definition";
import { defineScalar, type FunctionGroup, requireKind } from "../functions/define";
import { STRING, stringValue, type Value } from "../values";
import { BINARY_COLLATION, COLLATION_QUALIFIER, INDETERMINATE_COLLATION, normalizeCollationName } from "./names";
import { listCollations, markCollation, rejectCollation, setCollation } from "./types";

function compileCollate(call: Call): Value {
  const text = coerce(requireKind(call.arg(0), "string"), STRING);
  const name = requireConstant(requireKind(call.arg(1), "string"), "the name of a collation");
  if (name === null) throwAnalysisError("The name of a collation cannot be null.");
  return markCollation(setCollation(text, normalizeCollationName(String(name), throwUnsupported)));
}

function compileCollation(call: Call): Value {
  const [name = BINARY_COLLATION] = listCollations(requireKind(call.arg(0), "string").type);
  if (name === INDETERMINATE_COLLATION) rejectCollation("the function collation", call.args);
  return stringValue(COLLATION_QUALIFIER + name);
}

export const COLLATION_FUNCTIONS: FunctionGroup = {
  collate: defineScalar(2, compileCollate, "See [Collations](sql-syntax.md#collations)."),
  collation: defineScalar(1, compileCollation),
};
