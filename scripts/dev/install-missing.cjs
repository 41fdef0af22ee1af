// Runs before every npm script, so that a fresh clone needs no separate install step.
const { execSync } = require("node:child_process");
const { existsSync, lstatSync, readFileSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..", "..");
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), "utf8"));

function isInstalled(name, locked) {
  const directory = `node_modules/${name}`;
  return (
    existsSync(join(root, directory, "package.json")) &&
    readJson(directory, "package.json").version === locked[directory].version
  );
}

const { packages } = readJson("package-lock.json");
const requiredNames = Object.keys({ ...packages[""].dependencies, ...packages[""].devDependencies });
if (!requiredNames.every((name) => isInstalled(name, packages))) {
  // `npm ci` would empty the directory that the link leads to, which other checkouts may share.
  if (lstatSync(join(root, "node_modules"), { throwIfNoEntry: false })?.isSymbolicLink()) {
    console.error("node_modules is a link, and does not match package-lock.json. Update the one or the other.");
    process.exit(1);
  }
  console.error("Installing dependencies...");
  // The install scripts only fetch Pulumi plugins that nothing here uses. stdout is kept for results.
  execSync("npm ci --ignore-scripts --include=dev", { cwd: root, stdio: ["ignore", 2, 2] });
}
