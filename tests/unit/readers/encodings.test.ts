import { expect } from "chai";
import iconv from "iconv-lite";
import { isLakeError } from "../../../src/common/errors";
import { computeDatasetSignature } from "../../../src/planner/state/digests";
import { readTable, readTables } from "../../../src/readers";
import { buildDeclaredSchema } from "../../../src/readers/source-schema";
import { getErrorMessage } from "../../support/lakes";
import { read, createTableDirectory, useEmptyCache } from "./support";

const fromLatin1 = (bytes: string) => Buffer.from(bytes, "latin1");
const POLISH = fromLatin1("id,city\n1,Lodz\n2,Gda\xf1sk\n3,Wroc\xb3aw\n");
const TEXT = "id,city\r\n1,Lyon\r\n";

const INVALID: Record<string, [content: Buffer, message: RegExp, encoding?: string]> = {
  "a byte in a late CRLF line": [fromLatin1(`a\r\n${"x\r\n".repeat(400_000)}\xe9\r\n`), /line 400002: .*valid utf-8/],
  "a byte after a CRLF that a chunk boundary splits": [fromLatin1(`${"a".repeat(2 ** 20 - 1)}\r\n\xe9`), /line 2: /],
  "a byte after a real U+FFFD": [fromLatin1("a\n\xef\xbf\xbd\n\xe9\n"), /line 3: this is not valid utf-8/],
  "a truncated last character": [fromLatin1("a\nb\n\xc3"), /line 3: this is not valid utf-8/],
  "a byte after a byte order mark": [fromLatin1("\xef\xbb\xbfa\n\xe9\n"), /line 2: this is not valid utf-8/],
  "an unassigned byte": [fromLatin1("a\n\xe9\n\x81\n"), /line 3: this is not valid windows-1252/, "latin1"],
  "a Hong Kong extension of Big5": [fromLatin1("a\n\xfa\x40\n"), /line 2: this is not valid big5/, "big5"],
  "a lone surrogate": [Buffer.from("a\nb\n\ud800c\n", "utf16le"), /line 3: this is not valid utf-16le/, "utf-16le"],
  "UTF-16 with a byte order mark": [iconv.encode(`\ufeff${TEXT}`, "utf-16le"), /Set encoding to "utf-16le"\.$/],
  "UTF-16 with no byte order mark": [iconv.encode(TEXT, "utf-16be"), /Set encoding to "utf-16be"\.$/],
  "the other byte order": [iconv.encode(`\ufeff${TEXT}`, "utf-16be"), /Set encoding to "utf-16be"\.$/, "utf-16"],
  "UTF-32": [iconv.encode(`\ufeff${TEXT}`, "utf-32le"), /is utf-32.*Save it as UTF-8/],
  "a UTF-8 byte order mark in another encoding": [Buffer.from("\ufeffa\né"), /Set encoding to "utf-8"/, "cp1252"],
  "a byte that is invalid in a usual example": [fromLatin1("a\n\x81\n"), /such as "utf-8" or "shift_jis"/, "cp1252"],
  "an abbreviated encoding": [Buffer.from(TEXT), /Did you mean "windows-1250"\?$/, "win1250"],
  "an encoding with no hyphen": [Buffer.from(TEXT), /Did you mean "utf-16le"\?$/, "utf16le"],
  "an encoding that only resembles another": [Buffer.from(TEXT), /supported encoding\. Use a name/, "cp850"],
  "an unknown encoding": [Buffer.from(TEXT), /encoding: "klingon" is not a supported encoding/, "klingon"],
};

describe("text encodings", () => {
  useEmptyCache();

  it("are not detected, and the diagnostic keeps its code and span across the worker thread", () => {
    const path = createTableDirectory({ "a.csv": POLISH });
    const [error] = readTables([{ path, options: {} }]);
    const [{ code, span, hint }] = isLakeError(error) ? error.diagnostics : [];
    expect({ code, span }).to.eql({ code: "invalid-encoding", span: { file: `${path}/a.csv`, line: 3 } });
    expect(hint).to.include("Set encoding");
  });

  it("are applied as declared", async () => {
    const { rows } = await read({ "a.csv": POLISH }, { encoding: "windows-1250" });
    expect(rows.map(({ city }) => city)).to.eql(["Lodz", "Gdańsk", "Wrocław"]);
  });

  it("keep the DOS end-of-file mark of Shift JIS out of the rows", async () => {
    const { rows } = await read({ "a.csv": fromLatin1("a,b\r\n1,\x93\x8c\r\n\x1a") }, { encoding: "shift_jis" });
    expect(rows).to.eql([{ a: 1, b: "東" }]);
  });

  it("decode a character that a chunk boundary splits", async () => {
    for (const [encoding, prefixBytes] of [
      ["utf-8", 1],
      ["utf-8", 2],
      ["shift_jis", 1],
    ] as const) {
      const value = `${"x".repeat(2 ** 20 - 2 - prefixBytes)}東`;
      const { rows } = await read({ "a.csv": iconv.encode(`a\n${value}\n`, encoding) }, { encoding });
      expect(rows[0].a === value, encoding).to.equal(true);
    }
  });

  it("have a canonical name in the plan, and keep the signatures that version 0.2 stored", () => {
    const text = "id,city\n1,São Paulo\n";
    const sniff = (content: Buffer, encoding?: string) =>
      readTable({ path: createTableDirectory({ "a.csv": content }), options: { encoding } });
    const declare = (encoding: string) =>
      buildDeclaredSchema({
        path: "t",
        columns: [{ name: "a", type: "string" }],
        options: { format: "csv", encoding },
      });
    const schemas = [
      sniff(fromLatin1(text), "Latin1"),
      // Version 0.2 detected this encoding.
      sniff(fromLatin1(text), "windows-1252"),
      sniff(Buffer.from(text), "UTF8"),
      sniff(Buffer.from(`\ufeff${text}`)),
      sniff(Buffer.from(`\ufeff${text}`, "utf16le"), "utf-16"),
      sniff(Buffer.from(text, "utf16le"), "utf-16"),
      declare("Latin1"),
      declare("UTF8"),
    ];
    expect(schemas.map((each) => [each.format["encoding"], computeDatasetSignature(each, each)])).to.eql([
      ["windows-1252", "d8a96eb4fc78bcbb200303f46e12391d"],
      ["windows-1252", "1bcbfa7a8198fffabf25d6666aa175c3"],
      ["utf-8", "113ced3c8c37736d43fe0abb7c71d39b"],
      ["utf-8", "113ced3c8c37736d43fe0abb7c71d39b"],
      ["utf-16le", "9b5909bf43f655c43c890fce6286e1e0"],
      ["utf-16le", "526a02c4f9697666862194330892675b"],
      ["windows-1252", "7892566a6e464f73b9e6f2f88d9f63fb"],
      ["utf-8", "6d782a63afa87d87c88d29dd58c325a6"],
    ]);
  });
  for (const [title, [content, message, encoding]] of Object.entries(INVALID)) {
    it(`reject ${title}`, async () => {
      expect(await getErrorMessage(read({ "a.csv": content }, { encoding }))).to.match(message);
    });
  }
});
