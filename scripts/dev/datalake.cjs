// The `datalake` command of a checkout: installs and compiles what is missing, then runs it as a release would run.
require("./install-missing.cjs");
const { existsSync, globSync, readdirSync, rmSync, statSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..", "..");
const SOURCE_DIRECTORIES = ["components", "src"];
const getChangeTime = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.ctimeMs ?? 0;

const staleFiles = SOURCE_DIRECTORIES.flatMap((directory) =>
  readdirSync(join(root, directory), { recursive: true }).map((file) => join(directory, file)),
).filter(
  (file) => file.endsWith(".ts") && getChangeTime(file) >= getChangeTime(join("dist", file.replace(/ts$/, "js"))),
);
if (staleFiles.length > 0) {
  // The output of a deleted `a.ts` would take precedence over that of a new `a/index.ts`.
  for (const file of globSync("**/*.js", { cwd: join(root, "dist") })) {
    if (!existsSync(join(root, file.replace(/js$/, "ts")))) rmSync(join(root, "dist", file), { force: true });
  }
  // tsc, which builds a release, takes seconds even for one file.
  require("esbuild").buildSync({
    absWorkingDir: root,
    entryPoints: staleFiles,
    outbase: ".",
    outdir: "dist",
    format: "cjs",
    platform: "node",
    target: "node26",
  });
}

// The child process that evaluates the program inherits these arguments.
process.execArgv.push("--require", join(__dirname, "alias-compiled-package.cjs"));
require(join(root, "dist", "src", "cli", "main.js"));
