/** Java libraries for local Spark. The Apache Ivy that PySpark bundles downloads them into the cache. */
import { hash } from "node:crypto";
import { globSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { getCachePath } from "../../common/directories";
import { LakeError } from "../../common/errors";
import { installOnce, type OnMessage, runInstaller } from "./install";
import { findJava } from "./prerequisites";

export interface MavenArtifact {
  /** `group:name:version` */
  coordinates: string;
  sha256: string;
}

/** The Iceberg of Glue 6.0. */
export const ICEBERG_RUNTIME: MavenArtifact = {
  coordinates: "org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.11.0",
  sha256: "d6ea6c5d099288daeb7d5a92061bd3d7d8f296492632b42378e5f2f0e3066242",
};

/** Replaces PySpark's 3.4.2, which calls `Subject.getSubject` and so cannot access files on Java 25. */
export const HADOOP_CLIENT: readonly MavenArtifact[] = [
  {
    coordinates: "org.apache.hadoop:hadoop-client-api:3.4.3",
    sha256: "6443332781f26a7199009d9517cd1eb013fbf54ca1c9759a2a9e487542b1d52a",
  },
  {
    coordinates: "org.apache.hadoop:hadoop-client-runtime:3.4.3",
    sha256: "bd20267b0555766ae84697dd888f074ca326d8e2ec3c0008928a6ac2966c67de",
  },
];

/** Ivy's default Maven repository. Without POMs, Ivy downloads the one jar and none of its dependencies. */
const IVY_SETTINGS = `<ivysettings>
  <settings defaultResolver="maven"/>
  <resolvers><ibiblio name="maven" m2compatible="true" usepoms="false" useMavenMetadata="false"/></resolvers>
</ivysettings>`;

/** Returns the path of the jar in the cache. `python` is the executable of an environment that has PySpark. */
export function fetchJar(
  python: string,
  { coordinates, sha256 }: MavenArtifact,
  onMessage: OnMessage,
): Promise<string> {
  const parts = coordinates.split(":");
  const path = getCachePath("jars", `${parts.slice(1).join("-")}.jar`);
  return installOnce(path, async (tempPath) => {
    onMessage(`Downloading ${coordinates}. This happens once.`);
    const cwd = dirname(tempPath);
    writeFileSync(join(cwd, "ivysettings.xml"), IVY_SETTINGS);
    const options = "-warn -settings ivysettings.xml -cache cache -retrieve [artifact].[ext]".split(" ");
    const args = ["-jar", ...findBundledJars(python, "ivy-*.jar"), ...options, "-dependency", ...parts];
    const hint = `Check the network connection and run again, or save that jar as ${path}.`;
    await runInstaller(findJava(), args, { cwd, failure: `Ivy could not download ${coordinates}`, hint });
    renameSync(join(cwd, `${parts[1]}.jar`), tempPath);
    const actual = hash("sha256", readFileSync(tempPath));
    if (actual !== sha256) {
      const message = `The download of ${coordinates} has SHA-256 ${actual}, but ${sha256} is expected.`;
      throw new LakeError({ code: "missing-prerequisite", message, hint });
    }
  });
}

/** Returns the paths of the jars that match `pattern` in the PySpark installation of `python`. */
export function findBundledJars(python: string, pattern: string): string[] {
  const environment = dirname(dirname(python));
  const paths = globSync(`{lib/python*,Lib}/site-packages/pyspark/jars/${pattern}`, { cwd: environment });
  return paths.map((path) => join(environment, path));
}
