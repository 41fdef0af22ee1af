import { InvalidArgumentError, type Command } from "commander";
import { isDate } from "../../common/dates";
import { findDownstreamTables } from "../../planner/selection";
import { formatCount } from "../../report/format";
import type { AsOf } from "../../storage/table-store";
import { addFormatOption, addProjectOptions, addRemoteOption, addYesOption } from "../options";
import { logInfo } from "../output";
import { type HistoryFlags, openHistories, printCommits } from "./history";

export function addRollbackCommand(program: Command): void {
  const command = program
    .command("rollback")
    .description("restore an Iceberg table to its state after a run date or a snapshot")
    .argument("<table>", "as database.table")
    .requiredOption("--to <date|snapshot>", "a run date as YYYY-MM-DD, or a snapshot from history", parseTarget);
  addYesOption(addRemoteOption(command, "the deployed table; it starts no job"));
  addFormatOption(addProjectOptions(command)).action(async (table: string, flags: HistoryFlags & { to: AsOf }) => {
    const { lakes, rollBack } = await openHistories(flags);
    const commit = await rollBack(table, flags.to);
    printCommits([commit], flags.format);
    const readers = lakes.flatMap((lake) => findDownstreamTables(lake, table));
    const staleNotice = readers.length > 0 ? ` Now out of date: ${readers.join(", ")}.` : "";
    logInfo(
      `\nRolled ${table} back${commit.rows === undefined ? "" : ` to ${formatCount(commit.rows, "row")}`}.${staleNotice}`,
    );
  });
}

function parseTarget(text: string): AsOf {
  if (isDate(text)) return { runDate: text };
  if (/^-?\d+$/.test(text)) return { snapshot: text };
  throw new InvalidArgumentError('Expected a date as YYYY-MM-DD, or a snapshot that "datalake history" lists.');
}
