/**
 * The file formats. To add one, implement `Batch` in this directory and register it in BATCH_OPENERS. Its options go in
 * ../options.ts, its extensions in ../files/extensions.ts, and its description in src/planner/source-format.ts.
 */
import type { Batch, Dialect } from "../batch";
import { createFileError } from "../errors";
import { readBytes } from "../files/bytes";
import { getFormatByExtension } from "../files/extensions";
import type { InputFile, ReadTask } from "../model";
import type { Session } from "../session";
import { decodeFile } from "../text/text-files";
import { openCsvBatches } from "./csv/batch";
import { openJsonBatches } from "./json/batch";
import { openParquetBatches } from "./parquet";

export const BATCH_OPENERS: Record<Dialect["kind"], (session: Session, files: InputFile[]) => Promise<Batch[]>> = {
  csv: openCsvBatches,
  json: openJsonBatches,
  parquet: openParquetBatches,
};

export async function detectFormat(session: Session, { files, options, path }: ReadTask): Promise<Dialect["kind"]> {
  if (options.format) return options.format;
  const first = files.find(({ sizeBytes }) => sizeBytes > 0) ?? files[0];
  if (!first) throw createFileError(path, "there is no CSV, JSON or Parquet file.", "Add one.", "file-not-found");
  const extensionFormat = files.map(({ key }) => getFormatByExtension(key)).find(Boolean);
  return session.memoize([first], ["format", String(extensionFormat)], async () => {
    if (readBytes(first.file, 0, 5).toString("latin1") === "PAR1\x15") return "parquet";
    if (extensionFormat === "parquet" || extensionFormat === "json") return extensionFormat;
    const [text] = await decodeFile(session, first);
    const head = text ? readBytes(text.path, 0, 1024).toString() : "";
    // Overriding a CSV extension requires a key and its colon.
    const jsonStart = extensionFormat ? /^\s*(\[\s*)?\{\s*"[^"]*"\s*:/ : /^\s*(\{\s*["}]|\[\s*[{[\]"])/;
    return jsonStart.test(head) ? "json" : "csv";
  });
}
