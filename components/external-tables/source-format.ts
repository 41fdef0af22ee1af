/** Derives a table's source format from its catalog entry, and checks the declared columns against the entry. */
import type { GetCatalogTableResult as Entry } from "@pulumi/aws/glue/getCatalogTable";
import { buildDeclaredSchema } from "../../src/readers/source-schema";
import type { ReadOptions } from "../../src/readers/options";
import { LakeError, throwDiagnostics } from "../../src/common/errors";
import type { Diagnostic } from "../../src/common/diagnostics";
import { describeUnknownName } from "../../src/common/suggestions";
import type { Column, ExternalTablePlan } from "../../src/planner/plan";
import type { SourceFormat } from "../../src/planner/source-format";

type Settings = Record<string, string | undefined>;

/** These track files in logs or manifests, so the table's prefix also holds deleted rows. */
const UNSUPPORTED_TABLE_FORMATS = /delta|hudi|hoodie|symlink/i;

export function getSourceFormat(
  declared: Column[],
  entry: Entry,
  uri: string,
): Pick<ExternalTablePlan, "format" | "partitionBy" | "tableFormat"> {
  const [storage] = entry.storageDescriptors;
  const [serde] = storage?.serDeInfos ?? [];
  const settings: Settings = { ...entry.parameters, ...serde?.parameters };
  // Iceberg keeps the columns of earlier schemas in the entry too.
  const stored = (storage?.columns ?? []).filter(({ parameters }) => parameters?.["iceberg.field.current"] !== "false");
  const keys = entry.partitionKeys ?? [];
  throwDiagnostics(declared.flatMap((column) => compareColumn(column, [...stored, ...keys]) ?? []));
  if (settings.table_type?.toUpperCase() === "ICEBERG")
    return { format: { kind: "parquet" }, partitionBy: [], tableFormat: "iceberg" };

  const formatMarkers = [
    settings.table_type,
    settings.classification,
    settings["spark.sql.sources.provider"],
    storage?.inputFormat,
  ];
  const unsupportedFormat = formatMarkers.find((mark) => mark && UNSUPPORTED_TABLE_FORMATS.test(mark));
  if (unsupportedFormat) throw createUnsupportedFormatError(unsupportedFormat);
  const isKey = ({ name }: Column): boolean => keys.some((key) => key.name.toLowerCase() === name);
  const inFiles = declared.filter((column) => !isKey(column));
  const misplacedKey = declared.slice(0, inFiles.length).find(isKey);
  if (misplacedKey)
    throw new LakeError({
      code: "invalid-argument",
      path: ["columns"],
      value: misplacedKey.name,
      message: `"${misplacedKey.name}" is a partition column.`,
      hint: "Move it to the end.",
    });
  const partitionBy = declared.filter(isKey).map(({ name }) => name);
  checkProjection(settings, partitionBy, uri);

  const options = getReadOptions(serde?.serializationLibrary ?? "", settings);
  if (!options) return { format: { kind: "parquet" }, partitionBy };
  return { format: buildTextFormat(options, inFiles, stored), partitionBy };
}

function compareColumn({ name, type }: Column, found: Column[]): Diagnostic | undefined {
  const names = found.map((other) => other.name.toLowerCase());
  const column = found[names.indexOf(name)];
  const path = ["columns"];
  if (!column) return describeUnknownName(name, names, `the catalog has no "${name}".`, path);
  const normalized = column.type
    .toLowerCase()
    .replace(/\s/g, "")
    .replace(/\b(var)?char\(\d+\)|\bvarchar\b(?!:)/g, "string")
    .replace(/\binteger\b(?!:)/g, "int");
  if (normalized === type) return undefined;
  const message = `"${name}" is ${column.type} in the catalog, not ${type}.`;
  return { code: "type-mismatch", path, value: name, message, hint: "Declare the catalog's type, and cast it in SQL." };
}

/** Jobs parse partition values from `key=value/` path segments. */
function checkProjection(settings: Settings, partitionBy: string[], uri: string): void {
  const template = settings["storage.location.template"];
  if (!template || settings["projection.enabled"]?.toLowerCase() !== "true") return;
  if (!template.startsWith(uri))
    throw new LakeError({
      code: "unsupported-format",
      message: `its partitions are in ${template}, outside its location.`,
      hint: "Set its location to a prefix that contains them.",
    });
  const unnamed = partitionBy.find((key) => !template.toLowerCase().includes(`/${key}=\${${key}}`));
  if (unnamed)
    throw new LakeError({
      code: "unsupported-format",
      path: ["columns"],
      value: unnamed,
      message: `its partition paths are not named "${unnamed}=value".`,
      hint: "Omit that column.",
    });
}

/** Returns undefined for Parquet, which needs no options. */
function getReadOptions(serde: string, settings: Settings): ReadOptions | undefined {
  if (serde.endsWith("ParquetHiveSerDe")) return undefined;
  const unsupported = Object.keys(settings).find((key) => /^(mapping\.|escape\.delim$|skip\.footer)/.test(key));
  if (unsupported) throw createUnsupportedFormatError(`text with the setting ${unsupported}`);
  if (serde.endsWith("JsonSerDe")) return { format: "json" };
  const skipRows = Number(settings["skip.header.line.count"] ?? 0);
  const csv = {
    format: "csv",
    header: false,
    skipRows,
    allowShortRows: true,
    encoding: settings["serialization.encoding"],
  } as const;
  if (serde.endsWith("OpenCSVSerde"))
    return { ...csv, delimiter: settings.separatorChar ?? ",", quote: settings.quoteChar ?? '"', nullValues: [] };
  if (!serde.endsWith("LazySimpleSerDe")) throw createUnsupportedFormatError(serde || "files with no SerDe");
  const nullValues = [settings["serialization.null.format"] ?? "\\N"];
  return { ...csv, delimiter: settings["field.delim"] ?? "\u0001", quote: "", nullValues };
}

function buildTextFormat(options: ReadOptions, declared: Column[], stored: Column[]): SourceFormat {
  const formatNames = (columns: Column[]): string => columns.map(({ name }) => name.toLowerCase()).join(", ");
  if (options.format === "csv" && formatNames(declared) !== formatNames(stored))
    throw new LakeError({
      code: "invalid-argument",
      path: ["columns"],
      message: "CSV is read by position.",
      hint: `Declare all of these, in this order: ${formatNames(stored)}.`,
    });
  return buildDeclaredSchema({ path: "", options, columns: declared }).format;
}

function createUnsupportedFormatError(what: string): LakeError {
  return new LakeError({
    code: "unsupported-format",
    message: `jobs read Iceberg, Parquet, JSON and CSV, and this is ${what}.`,
    hint: "Copy it to one of those with Athena.",
  });
}
