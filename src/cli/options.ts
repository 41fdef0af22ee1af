/** The options and argument parsers that several commands share. */
import { InvalidArgumentError, Option, type Command } from "commander";
import { isDate } from "../common/dates";

export interface ProjectOptions {
  stack: string;
  config?: Record<string, string>;
  out?: string;
  cwd?: string;
  lake?: string;
}

export interface RemoteOptions extends ProjectOptions {
  remote?: boolean;
  yes?: boolean;
}

export interface CostOptions {
  assume?: Record<string, string>;
}

export function addProjectOptions(command: Command): Command {
  return command
    .option("-s, --stack <name>", "the stack whose config file is read", "dev")
    .option("-c, --config <key=value>", "set a config value, as text or JSON; repeatable", collectKeyValue)
    .option("--out <dir>", "the local lake (default: .lake/<stack> in the project)")
    .option("-C, --cwd <dir>", "the Pulumi project, or the directory of a lake.yaml (default: the current directory)")
    .option("--lake <name>", "only this DataLake, where the program has several");
}

export function addRemoteOption(command: Command, description: string): Command {
  return command.addOption(new Option("--remote", description).conflicts(["out", "config", "engine", "dialect"]));
}

export function addYesOption(command: Command): Command {
  return command.option("-y, --yes", "with --remote: do not ask before changing a protected stack");
}

export function addCostOptions(command: Command): Command {
  const description = "set a price or assumption of the cost estimate, such as jobMinutes=12; repeatable";
  return command.option("--assume <key=value>", description, collectKeyValue);
}

export function addFormatOption(command: Command, formats = ["table", "json", "csv"]): Command {
  return command.addOption(
    new Option("--format <format>", "how results are printed").choices(formats).default("table"),
  );
}

export function parseDate(text: string): string {
  if (isDate(text)) return text;
  throw new InvalidArgumentError("Expected a valid date as YYYY-MM-DD.");
}

function collectKeyValue(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const separatorIndex = text.indexOf("=");
  if (separatorIndex < 1) throw new InvalidArgumentError("Expected KEY=VALUE.");
  return { ...previous, [text.slice(0, separatorIndex)]: text.slice(separatorIndex + 1) };
}
