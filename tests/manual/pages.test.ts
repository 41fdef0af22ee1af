import { expect } from "chai";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { createProgram } from "../../src/cli/program";
import { listManualPages, regeneratePage } from "../../scripts/dev/docs/pages";
import { PROJECT_ROOT } from "../support/files";

const read = (file: string) => readFileSync(file, "utf8");
const readProse = (page: string) => read(page).replace(/<!-- from .*?<!-- end -->/gs, "");
const findCaptures = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The package's TypeScript, less its comments. */
const source = ["components", "src"]
  .flatMap((directory) => readdirSync(join(PROJECT_ROOT, directory), { recursive: true, withFileTypes: true }))
  .filter(({ name }) => name.endsWith(".ts"))
  .map(({ parentPath, name }) => read(join(parentPath, name)).replace(/^\s*(\/\/|\/?\*).*/gm, ""))
  .join("\n");

/** As GitHub makes them. */
const anchors = (page: string) =>
  findCaptures(read(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

describe("the manual", () => {
  for (const page of listManualPages()) {
    it(`${basename(page)} is current, takes its code from files, and links to what exists`, async () => {
      expect(read(page), "run `npm run docs`").to.equal(await regeneratePage(page));
      const typed = findCaptures(readProse(page), /^```(?:ts|typescript|python)\n(.*?)\n```/gms);
      expect(typed.filter((code) => !source.includes(code))).to.deep.equal([]);
      for (const link of findCaptures(read(page), /\]\((?!https?:)([^)\s]+)\)/g)) {
        const [path, anchor] = link.split("#");
        const target = path ? join(dirname(page), path) : page;
        expect(existsSync(target), link).to.equal(true);
        if (anchor) expect(anchors(target), link).to.include(anchor);
      }
    });
  }

  it("has every page in the README's table", () => {
    const [readme, _changelog, ...pages] = listManualPages();
    expect(findCaptures(read(readme), /\(docs\/([\w-]+\.md)\)/g)).to.include.members(
      pages.map((page) => basename(page)),
    );
  });

  it("shows only commands and flags that exist", () => {
    const { commands } = createProgram();
    const shown = listManualPages().flatMap((page) =>
      findCaptures(readProse(page), /(?:^|`|npx |run (?:-s )?)datalake (?:-- )?([a-z][^`#\n]*)/gm),
    );
    expect(shown).not.to.have.length(0);
    for (const line of shown) {
      const command = commands.find((known) => known.name() === line.split(" ")[0]);
      expect(
        command?.options.map(({ long }) => long),
        line,
      ).to.include.members(findCaptures(line, / (--[a-z-]+)/g));
    }
  });

  it("points contributors to directories and files that exist", () => {
    const paths = findCaptures(readProse(join(PROJECT_ROOT, "docs/contributing.md")), /`(\w+\/[\w./]+)`/g);
    expect(paths).not.to.have.length(0);
    expect(paths.filter((path) => !existsSync(join(PROJECT_ROOT, path)))).to.deep.equal([]);
  });

  it("quotes messages as the source writes them", () => {
    const messages = source.replace(/\$\{[^{}]*\}/g, "…");
    const quoted = findCaptures(read(join(PROJECT_ROOT, "docs/troubleshooting.md")), /^\| `(.+?)` +\|/gm);
    expect(quoted).not.to.have.length(0);
    expect(quoted.filter((message) => !messages.includes(message))).to.deep.equal([]);
  });
});
