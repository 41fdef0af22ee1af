import type { Command } from "commander";
import type { AsOf } from "../../storage/table-store";
import type { Plan } from "../../planner/plan";
import type { Commit } from "../../planner/state/manifest";
import { addFormatOption, addProjectOptions, addRemoteOption, type RemoteOptions } from "../options";
import { printJson, printRows, logInfo, type OutputFormat } from "../output";
import { openLakes } from "../project";
import { confirmAction, openRemote } from "../remote";

export type HistoryFlags = RemoteOptions & { format: OutputFormat };

interface Histories {
  lakes: Plan[];
  getHistory(table: string): Promise<Commit[]>;
  rollBack(table: string, to: AsOf): Promise<Commit>;
}

export async function openHistories(flags: HistoryFlags): Promise<Histories> {
  if (flags.remote) {
    const stack = await openRemote(flags);
    const remote = require("../../aws/history") as typeof import("../../aws/history");
    return {
      lakes: stack.lakes.map(({ plan }) => plan),
      getHistory: (table) => remote.getRemoteHistory(stack, table),
      rollBack: (table, to) =>
        remote.rollBackRemoteTable(stack, table, to, () =>
          confirmAction(stack, flags, `roll ${table} back to ${Object.values(to)[0]}`),
        ),
    };
  }
  const { lakes, root } = await openLakes(flags);
  const local = require("../../executor/history") as typeof import("../../executor/history");
  return {
    lakes,
    getHistory: (table) => local.getHistory(lakes, table, { root, onWait: logInfo }),
    rollBack: (table, to) => local.rollBackTable(lakes, table, to, { root, onWait: logInfo }),
  };
}

export function addHistoryCommand(program: Command): void {
  const command = program
    .command("history")
    .description("list a table's commits, newest first")
    .argument("<table>", "as database.table");
  addRemoteOption(command, "of the deployed table");
  addFormatOption(addProjectOptions(command)).action(async (table: string, flags: HistoryFlags) => {
    const commits = await (await openHistories(flags)).getHistory(table);
    if (commits.length === 0) logInfo(`${table} has no manifest, so its history starts with its next run.`);
    printCommits(commits, flags.format);
  });
}

export function printCommits(commits: Commit[], format: OutputFormat): void {
  if (format === "json") return printJson(commits);
  const rows = commits.map((commit) => ({
    ...commit,
    current: format === "csv" ? commit.current : commit.current ? "yes" : "",
  }));
  const snapshot = commits.some((commit) => commit.snapshot) ? ["snapshot"] : [];
  printRows(format, ["committedAt", "runDate", "rows", ...snapshot, "current"], rows);
}
