/** Fills the parts of the manual that come from code: whatever stands between `<!-- from NAME -->` and `<!-- end -->`. */
import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { format, resolveConfig } from "prettier";
import { renderSupportFiles } from "../../../src/cli/commands/init/templates";
import { getPackagePath } from "../../../src/common/directories";
import { renderCommands } from "./commands";
import { renderAssumptions, renderLimits } from "./figures";
import { fenced } from "./markdown";
import { renderConfig, renderReference } from "./reference";

const GENERATED = /(<!-- from (\S+) -->\n).*?(<!-- end -->)/gs;

/** Any other name is the path of a file to show. */
const GENERATORS: Record<string, () => string> = {
  api: renderReference,
  config: renderConfig,
  help: renderCommands,
  limits: renderLimits,
  assumptions: renderAssumptions,
  workflow: () => fenced("yaml", renderSupportFiles("", "", true)[".github/workflows/lake.yml"] as string),
};

export function listManualPages(): string[] {
  const pages = readdirSync(getPackagePath("docs")).filter((name) => name.endsWith(".md"));
  return [
    getPackagePath("README.md"),
    getPackagePath("CHANGELOG.md"),
    ...pages.map((name) => getPackagePath("docs", name)),
  ];
}

export async function regeneratePage(page: string): Promise<string> {
  const written = readFileSync(page, "utf8");
  const filled = written.replace(
    GENERATED,
    (_, start: string, name: string, end: string) =>
      `${start}\n${GENERATORS[name]?.() ?? formatListing(name)}\n\n${end}`,
  );
  return filled === written ? written : format(filled, { ...(await resolveConfig(page)), parser: "markdown" });
}

function formatListing(path: string): string {
  return fenced(
    extname(path) === ".py" ? "python" : extname(path).slice(1),
    readFileSync(getPackagePath(path), "utf8"),
  );
}
