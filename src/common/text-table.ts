import { requireEsm } from "./require-esm";

const NUMBER = /^-?[\d,]+(\.\d+)?( s)?$/;
const SINGLE_WIDTH_TEXT = /^[ -~\u00a0-\u00ac\u00ae-\u024f…]*$/;

let stringWidth: ((text: string) => number) | undefined;

/** Formats `rows` in aligned columns, for a terminal. A cell longer than `maxWidth` is truncated. */
export function formatTextTable(
  columns: readonly string[],
  rows: readonly Record<string, unknown>[],
  maxWidth = Infinity,
): string {
  const aligned = columns.map((column) => {
    const cells = rows.map((row) => formatCell(row[column], maxWidth));
    const header = formatCell(column, Infinity);
    const width = cells.reduce((widest, cell) => Math.max(widest, getDisplayWidth(cell)), getDisplayWidth(header));
    const isNumeric =
      cells.some((cell) => NUMBER.test(cell)) &&
      cells.every((cell) => NUMBER.test(cell) || cell === "null" || cell === "");
    return [header, "-".repeat(width), ...cells].map((cell) => {
      const padding = " ".repeat(width - getDisplayWidth(cell));
      return isNumeric ? padding + cell : cell + padding;
    });
  });
  const lines = Array.from({ length: rows.length + 2 }, (_, line) => aligned.map((cells) => cells[line]).join("  "));
  return lines.map((line) => line.trimEnd()).join("\n");
}

/** The number of terminal columns that `text` occupies. Loading the library takes 30 ms, so Latin text skips it. */
export function getDisplayWidth(text: string): number {
  if (SINGLE_WIDTH_TEXT.test(text)) return text.length;
  stringWidth ??= requireEsm<typeof import("string-width")>("string-width").default;
  return stringWidth(text);
}

function formatCell(value: unknown, maxWidth: number): string {
  if (value === undefined) return "";
  // Control characters in data would break the lines, or be interpreted by the terminal.
  const text = (typeof value === "string" ? value : JSON.stringify(value)).replace(/\p{Cc}/gu, (control) =>
    control === "\n" ? "\\n" : `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return text.length > maxWidth ? `${[...text].slice(0, maxWidth - 1).join("")}…` : text;
}
