import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";
import { decodeChunks, InvalidBytesError, resolveEncoding } from "../../src/readers/text/encodings";
import { PROJECT_ROOT } from "../support/files";

const range = (start: number, end: number) => Array.from({ length: end - start }, (_, index) => start + index);

const MULTI_BYTE = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "shift_jis", "utf-8", "utf-16be", "utf-16le"];
const SINGLE_BYTE = [
  ...["ibm866", "iso-8859-8-i", "koi8-r", "koi8-u", "macintosh", "windows-874", "x-mac-cyrillic"],
  ...[...range(2, 9), 10, ...range(13, 17)].map((part) => `iso-8859-${part}`),
  ...range(1250, 1259).map((page) => `windows-${page}`),
];

/** These have vendor extensions that one engine decodes and the other rejects. */
const HAVE_EXTENSIONS = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "windows-1255"];

const DECODE_IN_PYTHON = `
import json, sys
from datalake_runtime.readers.encodings import decode_block
json.dump([[decode_block(bytes.fromhex(each), name) for each in inputs] for name, inputs in json.load(sys.stdin)], sys.stdout)`;

function decodeInNode(hex: string, encoding: string) {
  try {
    return [...decodeChunks([Buffer.from(hex, "hex")], encoding)].join("");
  } catch (error) {
    if (error instanceof InvalidBytesError) return null;
    throw error;
  }
}

describe("encodings in Node and in Python", () => {
  const toHex = (...bytes: number[]) => Buffer.from(bytes).toString("hex");
  const singles = range(0, 256).map((byte) => toHex(byte));
  const pairs = range(0x81, 0xfe).flatMap((lead) => range(0x40, 0xff).map((trail) => toHex(lead, trail)));
  const cases = [
    ...SINGLE_BYTE.map((name) => [name, singles] as const),
    ...MULTI_BYTE.map((name) => [name, [...singles, ...pairs]] as const),
  ];
  let pythonTexts: (string | null)[][];

  before(async () => {
    const python = await ensureSparkEnvironment("test", console.error);
    const options = { cwd: join(PROJECT_ROOT, "scripts"), input: JSON.stringify(cases), maxBuffer: 2 ** 26 };
    pythonTexts = JSON.parse(execFileSync(python, ["-c", DECODE_IN_PYTHON], options).toString());
  });

  cases.forEach(([encoding, inputs], caseIndex) => {
    it(`give the same text for the one-byte and two-byte sequences of ${encoding}`, () => {
      expect(resolveEncoding(encoding)).to.equal(encoding);
      const results = inputs.map((hex, index) => [hex, decodeInNode(hex, encoding), pythonTexts[caseIndex][index]]);
      const compared = HAVE_EXTENSIONS.includes(encoding) ? results.filter((each) => !each.includes(null)) : results;
      expect(compared.length).to.be.above(200);
      expect(compared.filter(([, node, python]) => node !== python).slice(0, 20)).to.eql([]);
    });
  });
});
