import type { Command } from "commander";
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { InitFlags } from "./create-project";

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("start a Pulumi project from a directory of data files, or for an existing lake.yaml")
    .argument("[dir]", "where to put the project", ".")
    .option("--data <directory>", "data files, a directory for each table, or <database>/<table>/ directories")
    .option("--yaml", "declare the lake in lake.yaml, in place of index.ts")
    .option("--package <spec>", "the path or git URL to install pulumi-datalake from (default: where this one is from)")
    .action((directory: string, flags: InitFlags, command: Command) => {
      if (flags.data === undefined && !existsSync(join(directory, "lake.yaml")))
        command.error("error: required option '--data <directory>' not specified, and there is no lake.yaml");
      const { createProject } = require("./create-project") as typeof import("./create-project");
      createProject(directory, flags);
    });
}
