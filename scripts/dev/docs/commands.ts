/** The command reference, from the commands' help. Flags that most commands share are described once. */
import type { Command, Option } from "commander";
import { createProgram } from "../../../src/cli/program";
import { code, fenced, paragraphs, table } from "./markdown";

const HELP_WIDTH = 110;

export function renderCommands(): string {
  const { commands } = createProgram();
  const isSameOption = (a: Option, b: Option): boolean =>
    a.flags === b.flags && a.description === b.description && String(a.argChoices) === String(b.argChoices);
  const isShared = (option: Option): boolean =>
    commands.filter(({ options }) => options.some((other) => isSameOption(option, other))).length > commands.length / 2;

  const all = commands.flatMap(({ options }) => options).filter(isShared);
  const shared = all.filter((option, index) => all.findIndex((other) => isSameOption(option, other)) === index);
  const help = createProgram().createHelp();
  return paragraphs(
    "## Shared flags",
    table(
      ["Flag", "Meaning"],
      shared.map((option) => [code(option.flags), help.optionDescription(option).replaceAll("<", "\\<")]),
    ),
    ...commands.map((command) => formatSection(command, isShared)),
  );
}

function formatSection(command: Command, isShared: (option: Option) => boolean): string {
  const own = command.options.filter((option) => !isShared(option) && !option.hidden);
  const shared = command.options.filter(isShared).map(({ long = "" }) => code(long));
  return paragraphs(
    `## ${command.name()}`,
    fenced("text", command.configureHelp({ helpWidth: HELP_WIDTH, visibleOptions: () => own }).helpInformation()),
    shared.length > 0 ? `Also takes ${shared.join(", ")}.` : "",
  );
}
