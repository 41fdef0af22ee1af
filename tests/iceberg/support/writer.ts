// A writer in a process of its own: it appends each id, and tries again when another writer comes first.
import fs from "node:fs";
import { NO_MAINTENANCE, TestTable } from "../../unit/iceberg/support";

const { directory, ids, killAt } = JSON.parse(process.argv[2]!);
const maintenance = killAt ? { ...NO_MAINTENANCE, snapshotDays: 0, keepSnapshots: 3 } : NO_MAINTENANCE;
const table = new TestTable({ id: "int" }, { maintenance }, directory);

let changes = 0;
for (const name of ["writeFileSync", "renameSync", "linkSync", "rmSync"] as const) {
  const change: any = fs[name];
  fs[name] = (path: any, ...rest: any[]) => {
    if (String(path).startsWith(directory) && ++changes === killAt) process.kill(process.pid, "SIGKILL");
    return change(path, ...rest);
  };
}

async function append(id: number): Promise<void> {
  await table.append(`VALUES (${id})`).catch((error) => {
    if (!/Another writer/.test(error.message)) throw error;
    console.log("conflict");
    return append(id);
  });
}

process.once("message", async () => {
  for (const id of ids) await append(id);
  process.disconnect();
});
process.send!("ready");
