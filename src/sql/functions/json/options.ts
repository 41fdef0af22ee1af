import { type DataType, formatType } from "../../../common/data-types";
import { throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";

export interface JsonOptions {
  dateFormat?: string;
  timestampFormat?: string;
  ignoreNullFields?: string;
  mode?: string;
}

const SUPPORTED_OPTIONS = ["dateFormat", "timestampFormat", "ignoreNullFields", "mode"] as const;

/** Options with no effect: explicit defaults, and those that apply only to file readers or schema inference. */
const IGNORED_OPTIONS =
  /^((multiline|primitivesasstring|prefersdecimal|dropfieldifallnull|samplingratio)=.*|timezone=utc|locale=en-us|allow(singlequotes|nonnumericnumbers)=true|pretty=false)$/i;

/** Parses the options map at `index`. Option names are case-insensitive. */
export function getJsonOptions(call: Call, index: number, result?: DataType): JsonOptions {
  const map = call.args[index];
  if (!map) return {};
  if (!/^map<(string,string|void,void)>$/.test(formatType(map.type)))
    throwTypeMismatch(map, "options as map('name', 'value')");
  const literals =
    map.literals ??
    throwUnsupported(
      { feature: `the options of ${call.name} unless they are literals`, hint: "Write them out." },
      result,
    );
  const options: JsonOptions = {};
  for (let i = 0; i < literals.length; i += 2) {
    const [name, value] = [String(literals[i]), String(literals[i + 1])];
    const known = SUPPORTED_OPTIONS.find((each) => each.toLowerCase() === name.toLowerCase());
    if (known) options[known] = value;
    else if (!IGNORED_OPTIONS.test(`${name}=${value}`))
      throwUnsupported(
        { feature: `the option ${name}=${value}`, hint: `Use only ${SUPPORTED_OPTIONS.join(", ")}.` },
        result,
      );
  }
  return options;
}
