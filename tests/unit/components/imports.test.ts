import { expect } from "chai";
import { globbySync } from "globby";
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { PROJECT_ROOT } from "../../support/files";

type Edge = [from: string, to: string];

const files = globbySync("{components,examples,src}/**/*.ts", { cwd: PROJECT_ROOT });

function listImports(file: string, withTypes: boolean): Edge[] {
  const text = readFileSync(join(PROJECT_ROOT, file), "utf8");
  return [...text.matchAll(/^(?:import|export) (type )?[^;"=]*"(\.[^"]*)";$/gm)].flatMap(([, isType, path]) => {
    const stem = posix.join(posix.dirname(file), path!);
    const found = [`${stem}.ts`, `${stem}/index.ts`].filter((other) => files.includes(other));
    return isType && !withTypes ? [] : found.map((other): Edge => [file, other]);
  });
}

const imports = files.flatMap((file) => listImports(file, true));
const within = (directory: string, edge: Edge) => edge.every((file) => file.startsWith(directory));

function findCycles(edges: Edge[]) {
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (node: string, path: string[]) => {
    if (path.includes(node)) return void cycles.push([...path.slice(path.indexOf(node)), node].join(" -> "));
    if (done.has(node)) return;
    for (const next of new Set(edges.flatMap(([from, to]) => (from === node ? to : [])))) visit(next, [...path, node]);
    done.add(node);
  };
  for (const [node] of edges) visit(node, []);
  return cycles;
}

/** Returns the sibling directories that an import connects, if any. components/ is a layer like those in src/. */
function toDirectoryEdge(edge: Edge): Edge[] {
  const [from, to] = edge.map((file) =>
    file
      .replace(/^src\//, "")
      .split("/")
      .slice(0, -1),
  ) as [string[], string[]];
  const depth = from.findIndex((name, index) => name !== to[index]) + 1;
  return depth > 0 && depth <= to.length ? [[from.slice(0, depth).join("/"), to.slice(0, depth).join("/")]] : [];
}

describe("imports", () => {
  it("are checked by a search that finds a planted cycle", () => {
    expect(imports).to.deep.include(["components/index.ts", "src/common/errors.ts"]);
    const planted: Edge[] = [
      ["a/x/1.ts", "a/y/2.ts"],
      ["a/y/3.ts", "a/x/4.ts"],
    ];
    expect(findCycles(planted.flatMap(toDirectoryEdge))).to.deep.equal(["a/x -> a/y -> a/x"]);
  });

  // The SQL compiler follows its grammar, in which a query holds expressions, which hold queries.
  it("form no cycle of files that load each other, outside the SQL compiler", () => {
    const loads = files.flatMap((file) => listImports(file, false));
    expect(findCycles(loads.filter((edge) => !within("src/sql/", edge)))).to.deep.equal([]);
  });

  it("form no cycle of directories outside it, including type imports", () => {
    expect(findCycles(imports.filter((edge) => !within("src/sql/", edge)).flatMap(toDirectoryEdge))).to.deep.equal([]);
  });

  it("form no cycle of files among the components or the dimensional planner, including type imports", () => {
    expect(
      findCycles(imports.filter((edge) => within("components/", edge) || within("src/planner/dimensional/", edge))),
    ).to.deep.equal([]);
  });
});
