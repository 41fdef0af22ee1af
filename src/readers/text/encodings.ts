import { LakeError } from "../../common/errors";

/** The Python runtime has no equivalent codec for these. */
const UNSUPPORTED_ENCODINGS = ["iso-2022-jp", "x-user-defined"];

/** Returns the canonical WHATWG name of `label`. The plan passes that name to the Python runtime. */
export function resolveEncoding(label = "utf-8"): string {
  const encoding = findEncoding(label);
  if (encoding) return encoding;
  // Only other spellings are suggested: by edit distance, "cp850" is close to "cp866", which would corrupt the text.
  const compactLabel = label.toLowerCase().replace(/[-_ ]/g, "");
  const suggestion = findEncoding(
    compactLabel.replace(/^win(?=\d)/, "windows").replace(/^(windows|utf|euc|koi8|shift)/, "$1-"),
  );
  throw new LakeError({
    code: "invalid-argument",
    message: `"${label}" is not a supported encoding.`,
    hint: suggestion
      ? `Did you mean "${suggestion}"?`
      : 'Use a name such as "utf-8", "utf-16le", "windows-1250" or "shift_jis".',
  });
}

function findEncoding(label: string): string | undefined {
  try {
    const { encoding } = new TextDecoder(label);
    return UNSUPPORTED_ENCODINGS.includes(encoding) ? undefined : encoding;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_ENCODING_NOT_SUPPORTED") throw error;
    return undefined;
  }
}

/** TextDecoder maps the bytes that a legacy encoding does not assign to C1 controls and private-use characters. */
const UNASSIGNED = /[\x80-\x9f\ue000-\uf8ff]/;

/** Excludes the user-defined characters, which Shift JIS assigns. */
const UNASSIGNED_IN_SHIFT_JIS = /[\x80-\x9f\ue758-\uf8ff]/;

/** ICU's Shift JIS permutes three ASCII controls, among them the DOS end-of-file mark. */
const SHIFT_JIS_CONTROLS: Record<string, string> = { "\x1c": "\x1a", "\x7f": "\x1c", "\x1a": "\x7f" };

export class InvalidBytesError extends Error {}

/** Decodes strictly, and drops a byte order mark. readers/encodings.py in the Python runtime gives the same text. */
export function* decodeChunks(chunks: Iterable<Uint8Array>, encoding: string): Generator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const normalize = (text: string): string => {
    if (encoding.startsWith("utf-")) return text;
    if ((encoding === "shift_jis" ? UNASSIGNED_IN_SHIFT_JIS : UNASSIGNED).test(text)) throw new InvalidBytesError();
    if (encoding !== "shift_jis") return text;
    // oxlint-disable-next-line no-control-regex
    return text.replace(/[\x1a\x1c\x7f]/g, (each) => SHIFT_JIS_CONTROLS[each] ?? each);
  };
  try {
    for (const chunk of chunks) yield normalize(decoder.decode(chunk, { stream: true }));
    yield normalize(decoder.decode());
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "ERR_ENCODING_INVALID_ENCODED_DATA"
      ? new InvalidBytesError()
      : error;
  }
}
