import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SCHEMAS } from "../../scripts/dev/docs/schemas";
import { PROJECT_ROOT } from "../support/files";

const shipped = (file: string) => readFileSync(join(PROJECT_ROOT, file), "utf8");

describe("a shipped schema is what the types give: if not, run `npm run docs`", () => {
  for (const [file, derive] of Object.entries(SCHEMAS))
    it(file, () => expect(JSON.parse(shipped(file))).to.deep.equal(derive()));
});
