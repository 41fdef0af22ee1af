/** The configuration of a local Spark that is quiet and listens on loopback only. */
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { delimiter, join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { computeDigest } from "../../common/digest";
import { getCachePath } from "../../common/directories";
import { getRuntimeZip } from "../../common/python-artifacts";

const MAX_HEAP_MB = 4096;

/** Variables that would select another Spark or Python than the pinned ones. */
const CONFLICTING_VARIABLE =
  /^(PYTHON(HOME|PATH)|PYSPARK_.*|SPARK_(HOME|REMOTE|API_MODE)|(SPARK|HADOOP|YARN)_CONF_DIR)$/;

/** With no appender Spark adds its own, and at any other level it announces a change of level. */
const LOG_CONFIG = `rootLogger.level = warn
rootLogger.appenderRef.none.ref = none
appender.none.type = Null
appender.none.name = none
`;

/**
 * Writes Spark's configuration to `directory`, which also gets its temporary files.
 * Returns the environment in which `python` runs that Spark, with `jars` and the runtime package.
 */
export function configureSpark(python: string, directory: string, jars: readonly string[] = []): NodeJS.ProcessEnv {
  const [propertiesFile, logConfigFile] = [join(directory, "spark.properties"), join(directory, "log4j2.properties")];
  const properties = {
    "spark.master": "local[*]",
    "spark.app.name": "datalake",
    "spark.driver.memory": `${Math.min(MAX_HEAP_MB, Math.floor(totalmem() / 2 ** 21))}m`,
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": [
      `-Dlog4j2.configurationFile=${pathToFileURL(logConfigFile)}`,
      "--sun-misc-unsafe-memory-access=allow",
      ...getClassSharingOptions(python, jars),
    ]
      .map((option) => `"${option}"`)
      .join(" "),
    "spark.ui.enabled": false,
    "spark.ui.showConsoleProgress": false,
    "spark.sql.shuffle.partitions": availableParallelism(),
    // With isolation, each generated class is looked up through an RPC to the session's class loader.
    "spark.sql.artifact.isolation.enabled": false,
    // On a local disk, listing files takes less time than starting a job to list them.
    "spark.sql.sources.parallelPartitionDiscovery.threshold": 1_000_000,
    ...(jars.length > 0 && { "spark.driver.extraClassPath": jars.map(toPosixPath).join(delimiter) }),
  };
  const lines = Object.entries(properties).map(([name, value]) => `${name} ${value}\n`);
  writeFileSync(propertiesFile, lines.join(""));
  writeFileSync(logConfigFile, LOG_CONFIG);
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !CONFLICTING_VARIABLE.test(name))),
    PYTHONPATH: getRuntimeZip(),
    PYTHONUNBUFFERED: "1",
    PYTHONUTF8: "1",
    PYSPARK_PYTHON: python,
    PYSPARK_DRIVER_PYTHON: python,
    // SPARK_CONF_DIR would be on the class path, which must be the same in every run to share classes.
    PYSPARK_SUBMIT_ARGS: `--properties-file ${JSON.stringify(propertiesFile)} pyspark-shell`,
    SPARK_LOCAL_DIRS: directory,
    SPARK_LOCAL_IP: "127.0.0.1",
    TZ: "UTC",
    // Java takes the encoding of file names from the locale, and a partition value may be in any script.
    LC_ALL: process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8",
  };
}

export function toPosixPath(path: string): string {
  return path.replaceAll(sep, "/");
}

/** The first JVM archives its loaded classes on exit, and later ones map that archive. Java 17 ignores this. */
function getClassSharingOptions(python: string, jars: readonly string[]): string[] {
  const directory = getCachePath("class-archives");
  mkdirSync(directory, { recursive: true });
  const archive = join(directory, `${computeDigest([python, ...jars])}.jsa`);
  return ["-XX:+AutoCreateSharedArchive", `-XX:SharedArchiveFile=${toPosixPath(archive)}`, "-Xlog:disable"];
}
