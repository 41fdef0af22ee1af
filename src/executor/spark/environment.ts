/** Pinned Python environments, created on first use and kept in the cache. */
import { copyFileSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { computeDigest } from "../../common/digest";
import { getCachePath, getPackagePath } from "../../common/directories";
import { installOnce, type OnMessage, runInstaller } from "./install";
import { fetchJar, findBundledJars, HADOOP_CLIENT, type MavenArtifact } from "./jars";
import { findJava, findPython } from "./prerequisites";

export interface EnvironmentSpec {
  /** The prefix of its directory's name. */
  name: string;
  requirementFiles: string[];
  /** What messages call its content. */
  label: string;
  downloadMegabytes: number;
  /** Each replaces the version of the same library that PySpark bundles. */
  jarOverrides?: readonly MavenArtifact[];
}

const PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-input"];

/** Returns the Python of the environment that runs Spark. The "test" environment also has the test and lint tools. */
export async function ensureSparkEnvironment(name: "run" | "test", onMessage: OnMessage): Promise<string> {
  findJava();
  const requirementFiles = [...new Set(["run", name])].map((file) =>
    getPackagePath("scripts", "requirements", `${file}.txt`),
  );
  const spec = { name, requirementFiles, label: "PySpark", downloadMegabytes: 560, jarOverrides: HADOOP_CLIENT };
  return ensurePythonEnvironment(spec, onMessage);
}

/**
 * Returns the Python of a virtual environment that has `requirementFiles` installed.
 * Start its tools with `python -m`: the environment was renamed after installation, so their launchers do not work.
 */
export async function ensurePythonEnvironment(
  { name, requirementFiles, label, downloadMegabytes, jarOverrides = [] }: EnvironmentSpec,
  onMessage: OnMessage,
): Promise<string> {
  const base = findPython();
  const cacheKey = computeDigest([
    base.executable,
    base.version,
    ...requirementFiles.map((file) => readFileSync(file, "utf8")),
    ...jarOverrides.map(({ sha256 }) => sha256),
  ]);
  const root = getCachePath("python");
  const directory = await installOnce(join(root, `${name}-${cacheKey}`), async (tempDirectory) => {
    onMessage(`Installing ${label} under ${root}. This happens once, and downloads about ${downloadMegabytes} MB.`);
    await runInstaller(base.executable, ["-m", "venv", tempDirectory], {
      failure: "Python could not create a virtual environment",
      hint: `On Debian and Ubuntu, install python${base.version}-venv.`,
    });
    const python = getPythonPath(tempDirectory);
    await runInstaller(python, [...PIP_INSTALL, ...requirementFiles.flatMap((file) => ["--requirement", file])], {
      failure: `Python could not install ${label}`,
      hint: "Check that pip can reach its package index, and run again.",
    });
    for (const artifact of jarOverrides) await replaceBundledJar(python, artifact, onMessage);
  });
  return getPythonPath(directory);
}

/** Returns a directory that has one job's pip modules, isolated from those of other jobs. */
export function ensurePipModules(python: string, modules: string[], onMessage: OnMessage): Promise<string> {
  return installOnce(
    getCachePath("python", `modules-${computeDigest([python, ...modules])}`),
    async (tempDirectory) => {
      onMessage(`Installing ${modules.join(", ")}.`);
      await runInstaller(python, [...PIP_INSTALL, "--target", tempDirectory, "--", ...modules], {
        failure: `Python could not install ${modules.join(", ")}`,
        hint: "Check the job's pipModules.",
      });
    },
  );
}

async function replaceBundledJar(python: string, artifact: MavenArtifact, onMessage: OnMessage): Promise<void> {
  const jar = await fetchJar(python, artifact, onMessage);
  for (const bundledJar of findBundledJars(python, `${artifact.coordinates.split(":")[1]}-*.jar`)) {
    rmSync(bundledJar);
    copyFileSync(jar, join(dirname(bundledJar), basename(jar)));
  }
}

function getPythonPath(environment: string): string {
  return join(environment, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
}
