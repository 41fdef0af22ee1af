/** Generates the manual's screenshots from the report of the example program's films. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { PROJECT_ROOT } from "../support/files";
import { launchChromium } from "./support/chromium";
import { buildSampleReport } from "./support/reports";

const SCREENSHOTS = {
  "lineage.png": { selector: "#lineage figure", width: 1480 },
  "star.png": { selector: "#stars figure", width: 1220 },
};

async function main() {
  const file = buildSampleReport("--config", 'pipelines=["movies"]');
  const browser = await launchChromium();
  for (const [name, { selector, width }] of Object.entries(SCREENSHOTS)) {
    const page = await browser.newPage({ viewport: { width, height: 1200 }, colorScheme: "light" });
    await page.goto(pathToFileURL(file).href);
    await page.locator(selector).screenshot({ path: join(PROJECT_ROOT, "docs", "images", name) });
  }
  await browser.close();
}

void main();
