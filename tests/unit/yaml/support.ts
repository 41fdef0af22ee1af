import { evaluateStack } from "pulumi-datalake/testing";
import { isLakeError } from "../../../src/common/errors";
import { createTempDirectory, writeFiles } from "../../support/files";

export const DATA = { "data/shop/orders/a.csv": "id,city,amount\n1,Lima,10\n2,Oslo,5\n" };

export const DISCOVER = "discover:\n  raw: { directory: data }\n";

const shared = createTempDirectory(DATA);

/** Evaluates a directory that contains this lake.yaml and one table, shop.orders. */
export function evaluateYaml(text: string, config = {}, files: Record<string, string> = {}) {
  const cwd = Object.keys(files).length > 0 ? createTempDirectory(DATA) : shared;
  writeFiles(cwd, { "lake.yaml": text, ...files });
  return evaluateStack({ cwd, config });
}

export async function getErrorMessage(attempt: Promise<unknown>) {
  const error = await attempt.then(
    () => new Error("It was accepted."),
    (thrown) => thrown,
  );
  if (!isLakeError(error)) throw error;
  return error.message;
}

/** Removes each `§`, and returns the line and column that it had. */
export function extractMarkers(text: string) {
  const positions = text
    .split("\n")
    .flatMap((line, index) => (line.includes("§") ? `lake.yaml:${index + 1}:${line.indexOf("§") + 1}` : []));
  return { text: text.replaceAll("§", ""), positions };
}
