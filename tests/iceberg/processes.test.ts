import { expect } from "chai";
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { TestTable } from "../unit/iceberg/support";
import { usePyIceberg } from "./support/pyiceberg";

/** Waits until the writer has loaded, and returns a function that makes it write. */
async function startWriter(task: { directory: string; ids: number[]; killAt?: number }) {
  const child = fork(join(__dirname, "support/writer.ts"), [JSON.stringify(task)], {
    execArgv: ["--require", "tsx/cjs"],
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  await once(child, "message");
  return async () => {
    child.send("go");
    const [output, [code, signal]] = await Promise.all([text(child.stdout!), once(child, "exit")]);
    return { output, ended: signal ?? code };
  };
}

describe("Iceberg writers in processes of their own", () => {
  const python = usePyIceberg();

  it("lose no row and double none when two commit at once", async () => {
    const { directory } = new TestTable({ id: "int" });
    const ids = [...Array(60).keys()];
    const writers = await Promise.all(
      [0, 1].map((side) => startWriter({ directory, ids: ids.filter((id) => id % 2 === side) })),
    );
    const results = await Promise.all(writers.map((start) => start()));
    expect(results.map(({ ended }) => ended)).to.deep.equal([0, 0]);
    expect(results.map(({ output }) => output).join("")).to.include("conflict");
    await new TestTable({ id: "int" }, {}, directory).store.recover();
    expect(await python`read_ids(${directory})`).to.deep.equal(ids);
  });

  it("leave PyIceberg the old table or the new one when killed at any step, and the next commit succeeds", async () => {
    const outcomes: string[] = [];
    for (let killAt = 1, ended; ended !== 0; killAt++) {
      const table = new TestTable({ id: "int" });
      for (const id of [1, 2, 3]) await table.replace(`VALUES (${id})`);
      ({ ended } = await (await startWriter({ directory: table.directory, ids: [4], killAt }))());
      expect(ended).to.be.oneOf(["SIGKILL", 0]);
      outcomes.push((await python`read_ids(${table.directory})`).join("+"));
      const committed = await table.queryIds();
      await table.store.recover();
      await table.append("VALUES (5)");
      expect(await python`read_ids(${table.directory})`).to.deep.equal([...committed, 5]);
    }
    expect(outcomes.join(" ")).to.match(/^(3 ){6,}(3\+4 ){2,}3\+4$/);
  });
});
