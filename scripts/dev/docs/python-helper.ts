/** The reference of `datalake_runtime.Job`, from its docstrings. */
import { readFileSync } from "node:fs";
import { getPackagePath } from "../../../src/common/directories";
import { definition, paragraphs } from "./markdown";

const CLASS = /^class Job:\n {4}"""(.*?)"""/ms;
const PUBLIC_MEMBER = /^ {4}(?:def ([a-z].*):|([a-z]\w*: .*))\n +"""([^]*?)"""/gm;

export function renderPythonHelper(): string {
  const source = readFileSync(getPackagePath("scripts/datalake_runtime/executor/job.py"), "utf8");
  const unindented = (docstring = ""): string => docstring.replace(/^ +/gm, "").trim();
  const members = [...source.matchAll(PUBLIC_MEMBER)].map(([, method, field = "", docstring]) =>
    definition(method?.replace("self, ", "") ?? field, unindented(docstring)),
  );
  return paragraphs(
    "Every job can import `Job` from `datalake_runtime`. Its methods take logical names, and raise `LakeError`.",
    unindented(CLASS.exec(source)?.[1]),
    members.join("\n"),
  );
}
