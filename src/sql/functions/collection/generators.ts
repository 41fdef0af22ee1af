import { cast } from "../../casts";
import { formatTypes, throwTypeMismatch } from "../../coercion";
import type { Call, Generated } from "../../function-definition";
import { throwAnalysisError } from "../../errors";
import { isSameType } from "../../types";
import {
  arrayType,
  BIGINT,
  getStructFields,
  INT,
  buildLambda,
  nullValue,
  structValue,
  castSql,
  type Value,
  VOID,
} from "../../values";
import { arrayValue } from "./arrays";
import { getElementType } from "./operands";
import { type FunctionGroup, defineGenerator, getPositiveLiteral, VARIADIC } from "../define";
import { getMapEntries } from "./maps";

function compileExplode(call: Call): Generated {
  const value = call.arg(0);
  const outer = call.name.endsWith("_outer");
  if (value.type.kind === "map") return { rows: getMapEntries(value), columns: getStructFields, outer };
  if (value.type.kind !== "array") throwTypeMismatch(value, "an array or a map");
  return { rows: value, columns: (element) => [{ ...element, name: "col" }], outer };
}

function compilePosexplode(call: Call): Generated {
  const { rows, columns, outer } = compileExplode(call);
  const numbered = buildLambda([getElementType(rows), BIGINT], (element, position) => {
    const fields = [{ ...castSql(INT, `${position.sql} - 1`), name: "pos" }, ...columns(element)];
    return structValue(fields.map((value) => ({ name: value.name, value })));
  });
  return {
    rows: { type: arrayType(numbered.type), sql: `list_transform(${rows.sql}, ${numbered.sql})` },
    columns: getStructFields,
    outer,
  };
}

function compileInline(call: Call): Generated {
  const rows = call.arg(0);
  if (getElementType(rows).kind !== "struct") throwTypeMismatch(rows, "an array of structs");
  return { rows, columns: getStructFields, outer: call.name.endsWith("_outer") };
}

/** Distributes the values over `rowCount` rows. Spark does not widen types here, and pads the last row with nulls. */
function compileStack(call: Call): Generated {
  const rowCount = getPositiveLiteral(call, 0, "the number of rows");
  const values = call.args.slice(1);
  const columnCount = Math.ceil(values.length / rowCount);
  const types = Array.from({ length: columnCount }, (_, column) => {
    const typedValues = values.filter(({ type }, i) => i % columnCount === column && type.kind !== "void");
    const type = typedValues[0]?.type ?? VOID;
    if (typedValues.every((value) => isSameType(value.type, type))) return type;
    return throwAnalysisError({
      message: `Column ${column + 1} mixes ${formatTypes(typedValues)}.`,
      hint: "Cast its values to one type.",
    });
  });
  const buildRow = (index: number): Value =>
    structValue(
      types.map((type, i) => ({
        name: `col${i}`,
        value: cast(values[index * columnCount + i] ?? nullValue(type), type),
      })),
    );
  return {
    rows: arrayValue(Array.from({ length: rowCount }, (_, index) => buildRow(index))),
    columns: getStructFields,
  };
}

export const GENERATORS: FunctionGroup = {
  "explode explode_outer": { ...defineGenerator(1, compileExplode), parameters: [["collection"]] },
  "posexplode posexplode_outer": { ...defineGenerator(1, compilePosexplode), parameters: [["collection"]] },
  "inline inline_outer": { ...defineGenerator(1, compileInline), parameters: [["input"]] },
  stack: defineGenerator([2, VARIADIC], compileStack),
};
