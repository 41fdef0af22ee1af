import { quoteDuckString } from "../../../common/quoting";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { nullValue, STRING, castSql, type Value } from "../../values";
import { getLiteralString, requireKind } from "../define";
import { filterList, buildCase, bindSql, joinList, when } from "../sql-builders";
import { formatAsJackson, jsonToString, normalizeJson } from "./documents";

const STEP = /\.([^.[]+)|\['([^'?]+)'\]|\[(\d{1,9}|\*)\]/g;

/** Returns `path` in DuckDB's syntax, or undefined if it is invalid, in which case Spark returns null. */
function translatePath(path: string): string | undefined {
  if (path.replace(STEP, "") !== "$" || !path.startsWith("$")) return undefined;
  if (path === "$" || /["\\]|\s|\.\*|\['\*|\*.*\*/.test(path.replace(/(?<=\w) (?=\w)/g, ""))) {
    throwUnsupported({ feature: `the JSON path ${path}`, hint: "Use from_json." }, STRING);
  }
  return path.replace(STEP, (step, dotted?: string, bracketed?: string) =>
    (dotted ?? bracketed) ? `."${dotted ?? bracketed}"` : step,
  );
}

export function compileGetJsonObject(call: Call): Value {
  const sparkPath = getLiteralString(call, 1, "the path", STRING);
  if (sparkPath.includes(".."))
    throwUnsupported({ feature: `the JSON path ${sparkPath}`, hint: "Use from_json." }, STRING);
  const path = translatePath(sparkPath);
  if (!path) return nullValue(STRING);
  const found = `json_extract(${normalizeJson(coerce(requireKind(call.arg(0), "string"), STRING).sql, { withSchema: false })}, ${quoteDuckString(path)})`;
  // A member that is null counts as missing; an element that is null is the text "null".
  const isPresent = (json: string): string => (path.endsWith("]") ? "true" : `${json} <> 'null'`);
  if (!path.includes("[*]")) {
    return castSql(
      STRING,
      bindSql(`CAST(${found} AS VARCHAR)`, (json) => when(isPresent(json), jsonToString(json))),
    );
  }
  const list = bindSql(filterList(`CAST(${found} AS VARCHAR[])`, isPresent), (all) =>
    buildCase([
      [`len(${all}) = 1`, `${all}[1]`],
      [`len(${all}) > 1`, `'[' || ${joinList(all, "','")} || ']'`],
    ]),
  );
  return castSql(STRING, bindSql(list, formatAsJackson));
}
