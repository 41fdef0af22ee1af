// A real run, in a process of its own, that signals itself just before file operation number `changeNumber`.
import fs from "node:fs";

const [planFile, root, signal, changeNumber] = process.argv.slice(2);
let changes = 0;
let depth = 0;
for (const name of ["renameSync", "rmSync", "rmdirSync"] as const) {
  const change: any = fs[name];
  fs[name] = (path: any, ...rest: any[]) => {
    if (
      depth === 0 &&
      String(path).includes("/trusted/") &&
      fs.existsSync(path) &&
      ++changes === Number(changeNumber)
    ) {
      fs.writeSync(1, "signalled");
      process.kill(process.pid, signal);
    }
    depth++;
    try {
      return change(path, ...rest);
    } finally {
      depth--;
    }
  };
}

// eslint-disable-next-line @typescript-eslint/no-require-imports
require("../../src/executor").runLakes([JSON.parse(fs.readFileSync(planFile, "utf8"))], { root });
