/** Finds the Python and the Java on which local Spark runs. */
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { LakeError } from "../../common/errors";

/** Newest first. Glue 6.0 has 3.13. */
const PYTHON_VERSIONS = ["3.15", "3.14", "3.13"];
const MIN_JAVA_VERSION = 17;
const MAX_JAVA_VERSION = 25;

export interface Python {
  executable: string;
  version: string;
}

/** Returns DATALAKE_PYTHON if it is set, or else the first supported Python on PATH, starting with the default one. */
export function findPython(): Python {
  const override = process.env.DATALAKE_PYTHON;
  const commands = override
    ? [override]
    : ["python3", "python", ...PYTHON_VERSIONS.map((version) => `python${version}`)];
  const unsupportedVersions = new Set<string>();
  for (const command of commands) {
    const output = getOutput(command, ["-c", "import sys; print('%d.%d ' % sys.version_info[:2] + sys.executable)"]);
    const [, version, executable] = /^(\d+\.\d+) (.+)$/m.exec(output) ?? [];
    if (!version || !executable) continue;
    if (PYTHON_VERSIONS.includes(version)) return { executable, version };
    unsupportedVersions.add(version);
  }
  const variable = override ? `DATALAKE_PYTHON (${override})` : "PATH";
  const actual = unsupportedVersions.size > 0 ? `Python ${[...unsupportedVersions].join(" and ")}` : "no Python";
  throw new LakeError({
    code: "missing-prerequisite",
    message: `Spark requires Python ${PYTHON_VERSIONS.at(-1)} to ${PYTHON_VERSIONS[0]}, but ${variable} has ${actual}.`,
    hint: `Install Python ${PYTHON_VERSIONS[0]}, and add it to PATH or set DATALAKE_PYTHON to its executable.`,
  });
}

/** Returns the Java command that Spark itself runs: the one in JAVA_HOME, or else the one on PATH. */
export function findJava(): string {
  const home = process.env.JAVA_HOME;
  const command = home ? join(home, "bin", "java") : "java";
  const version = Number(/version "(?:1\.)?(\d+)/.exec(getOutput(command, ["-version"]))?.[1]);
  if (version >= MIN_JAVA_VERSION && version <= MAX_JAVA_VERSION) return command;
  const variable = home ? `JAVA_HOME (${home})` : "PATH";
  const actual = version ? `Java ${version}` : "no Java";
  throw new LakeError({
    code: "missing-prerequisite",
    message: `Spark requires Java ${MIN_JAVA_VERSION} to ${MAX_JAVA_VERSION}, but ${variable} has ${actual}.`,
    hint: `Install Java ${MAX_JAVA_VERSION}, and set JAVA_HOME to its directory.`,
  });
}

/** Returns stdout and stderr, or an empty string if the command fails. */
function getOutput(command: string, args: string[]): string {
  const { status, stdout, stderr } = spawnSync(command, args, { encoding: "utf8" });
  return status === 0 ? stdout + stderr : "";
}
