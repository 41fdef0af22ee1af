import type { Command } from "commander";
import { addFormatOption, addProjectOptions, parseDate, type ProjectOptions } from "../../options";
import type { OutputFormat } from "../../output";

export interface FetchFlags extends ProjectOptions {
  date?: string;
  format: OutputFormat;
}

export function addFetchCommand(program: Command): void {
  const command = program
    .command("fetch")
    .description("pull a day from the program's web APIs into local directories")
    .argument("[sources...]", "the names of HttpSources (default: all)")
    .option("--date <YYYY-MM-DD>", "the day to write, and the value of {run_date} (default: today, in UTC)", parseDate);
  addFormatOption(addProjectOptions(command)).action((names: string[], flags: FetchFlags) =>
    (require("./fetch-sources") as typeof import("./fetch-sources")).fetchSources(names, flags),
  );
}
