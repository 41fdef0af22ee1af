import { expect } from "chai";
import stringWidth from "string-width";
import { formatTextTable, getDisplayWidth } from "../../../src/common/text-table";

describe("formatTextTable", () => {
  it("aligns wide characters and numbers, escapes control characters, and truncates", () => {
    const rows = [
      { city: "東京", total: 7 },
      { city: "a\n\x1b", total: null },
      { city: "São José dos Campos", total: "1,200" },
    ];
    expect(formatTextTable(["city", "total"], rows, 8).split("\n")).to.deep.equal([
      "city      total",
      "--------  -----",
      "東京          7",
      "a\\n\\x1b    null",
      "São Jos…  1,200",
    ]);
  });

  it("measures each character as string-width does", () => {
    const characters = Array.from({ length: 0x2100 }, (_, codePoint) => String.fromCodePoint(codePoint));
    expect(characters.filter((text) => getDisplayWidth(text) !== stringWidth(text))).to.deep.equal([]);
  });
});
