import { FILE_CASES } from "./cases";
import { expectFileCase, useEmptyCache } from "./support";

describe("reading files as people save them", () => {
  useEmptyCache();
  for (const [title, fileCase] of FILE_CASES) it(title, async () => expectFileCase(await fileCase()));
});
