import type { Command } from "commander";
import { formatCount } from "../../../report/format";
import { addFormatOption } from "../../options";
import { print, printJson, printRows, logWarning, type OutputFormat } from "../../output";
import { addReadFlags, pickReadOptions, parseCount } from "./read-options";

export function addInspectCommand(program: Command): void {
  const command = program
    .command("inspect")
    .description("show how a file or a table's directory is read; needs no Pulumi project")
    .argument("<path>", "a file, or the directory of one table")
    .option("--limit <count>", "how many rows to show", parseCount, 10);
  addReadFlags(addFormatOption(command)).action(printInspection);
}

async function printInspection(path: string, flags: { limit: number; format: OutputFormat }): Promise<void> {
  const { inspect } = require("./inspect-table") as typeof import("./inspect-table");
  const { warnings, ...inspection } = await inspect(path, { limit: flags.limit, ...pickReadOptions(flags) });
  warnings.forEach(logWarning);
  if (flags.format === "json") return printJson(inspection);

  const { format, columns, rowCount, rows } = inspection;
  if (flags.format === "table") {
    print(`${format}, ${formatCount(rowCount, "row")}, ${formatCount(columns.length, "column")}\n`);
    printRows("table", ["name", "type", "source"], columns);
    print("");
  }
  const names = columns.map(({ name }) => name);
  printRows(flags.format, names, rows);
}
