import { expect } from "chai";
import { LakeError } from "../../../src/common/errors";
import { canonicalText, toEmbeddableSql, parenthesizeSql, parseTableName } from "../../../src/sql";

describe("SQL text", () => {
  it("is parenthesized without its closing comments and semicolons", () => {
    expect(parenthesizeSql("select id from t; -- don't touch")).to.equal("(select id from t)");
    expect(parenthesizeSql(`select 1 -- a;${"-".repeat(60)}'\n;; /* ; /* ' */ */`)).to.equal("(select 1)");
    expect(parenthesizeSql("-- first\nselect '; --' -- goes on \\\nhere")).to.equal("(-- first\nselect '; --')");
    expect(toEmbeddableSql("seq desc -- the latest")).to.equal("seq desc");
  });

  it("rejects unbalanced parentheses", () => {
    expect(() => parenthesizeSql("a) or (b")).to.throw(LakeError, "line 1, column 2: This parenthesis closes nothing.");
    expect(() => parenthesizeSql("f(a, ')'")).to.throw(
      LakeError,
      "line 1, column 2: This parenthesis is never closed.",
    );
    expect(() => parenthesizeSql("a /* b")).to.throw(LakeError, "This comment is never closed.");
  });

  it("has the canonical form that stored digests were made from", () => {
    expect(
      canonicalText("SELECT /* all */ Sum(t.Net)*1.0E2,'A  b' AS `X y`\nFROM s.t WHERE a<=:run_date; -- x"),
    ).to.equal("select sum ( t . Net ) * 1.0E2 , 'A  b' as `X y` from s . t where a <= : run_date");
    expect(canonicalText("select 'it''s', cast(a as array<array<int>>)")).to.equal(
      "select 'it' 's' , cast ( a as array < array < int > > )",
    );
    expect(canonicalText("SELECT TO_JSON(STRUCT(d AS Date)) FROM s.t")).to.equal(
      "select to_json ( struct ( d as Date ) ) from s . t",
    );
  });

  it("names a table only where it holds nothing else", () => {
    expect(parseTableName(" /* raw */ Shop . `sales`; -- all of it")).to.equal("shop.sales");
    for (const text of ["", "shop.", "table shop.sales", "shop.sales s", "'shop.sales'", "shop.sales '"]) {
      expect(parseTableName(text), text).to.equal(undefined);
    }
  });
});
