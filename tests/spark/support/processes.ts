import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { configureSpark } from "../../../src/executor/spark/settings";
import { createTempDirectory } from "../../support/files";

/** The environment for a Spark that a test starts itself. */
export const createSparkEnvironment = (python: string, jars?: string[]) =>
  configureSpark(python, createTempDirectory(), jars);

export async function readFirstLine(output: Readable) {
  const lines = createInterface({ input: output });
  const [line] = await Promise.race([once(lines, "line"), once(lines, "close")]);
  if (line === undefined) throw new Error("The process exited with no output.");
  return String(line);
}
