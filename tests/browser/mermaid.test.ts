import { expect } from "chai";
import { join } from "node:path";
import { renderMermaid } from "../../src/report/mermaid";
import { createTempDirectory } from "../support/files";
import { buildWidePlan } from "../unit/report/support";
import { evaluateEdgeCaseLake, MARKUP } from "./support/edge-case-lake";
import { datalake } from "./support/reports";
import { getTexts, openPage } from "./support/pages";

/** Returns a page on which Mermaid has rendered every block of the Markdown. */
async function renderDiagrams(markdown: string) {
  const page = await openPage(
    join(createTempDirectory({ "blank.html": '<!doctype html><meta charset="utf-8">' }), "blank.html"),
  );
  await page.addScriptTag({ path: require.resolve("@mermaid-js/tiny/dist/mermaid.tiny.js") });
  const blocks = [...markdown.matchAll(/^```mermaid\n(.*?)^```$/gms)].map(([, block]) => block);
  await page.evaluate(async (sources) => {
    for (const [index, source] of sources.entries()) {
      const { svg } = await (window as any).mermaid.render(`diagram${index}`, source);
      document.body.insertAdjacentHTML("beforeend", svg);
    }
  }, blocks);
  return page;
}

describe("the Mermaid library", () => {
  it("draws what datalake report --mermaid prints", async () => {
    const { status, stdout, stderr } = datalake("report", "--mermaid", "--config", 'pipelines=["ecommerce"]');
    expect(status, stderr).to.equal(0);
    const page = await renderDiagrams(stdout);
    expect(await getTexts(page, ".flowchart .cluster-label")).to.have.members(["raw", "trusted", "refined", "Views"]);
    expect(await getTexts(page, ".erDiagram .label.name")).to.have.members([
      "refined.dim_data",
      "refined.dim_cliente",
      "refined.fato_vendas",
    ]);
    expect(await page.locator(".erDiagram .relationshipLine").count()).to.equal(3);
  });

  it("treats markup and its own keywords as text", async () => {
    const wide = buildWidePlan(1, 300);
    wide.jobs[0].name = MARKUP;
    const markdown = renderMermaid([...(await evaluateEdgeCaseLake()).lakes, wide]);
    const page = await renderDiagrams(markdown);
    expect(await page.locator("img, [onerror], strong, em").count()).to.equal(0);
    expect(await getTexts(page, ".flowchart .node")).to.include.members([
      "graph.style",
      `${MARKUP} (job · 300 tables)`,
    ]);
    expect(await getTexts(page, ".attribute-comment")).to.include(`Natural key. ${MARKUP}`);
    expect(await getTexts(page, ".attribute-name")).to.include("\u2060pk");
    expect(markdown.match(/^## .*/gm)!.join()).not.to.match(/[<`*[]/);
  });
});
