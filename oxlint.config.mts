import { defineConfig, type OxlintOverride } from "oxlint";

/** Each directory under src/, and components/, with its direct dependencies. Indirect ones are allowed too. */
const DEPENDENCIES: Record<string, string[]> = {
  common: [],
  sql: ["common"],
  planner: ["sql"],
  duckdb: ["sql"],
  storage: ["planner", "duckdb"],
  readers: ["storage"],
  sources: ["storage"],
  executor: ["readers"],
  aws: ["executor", "sources"],
  components: ["readers", "sources"],
  evaluator: ["components"],
  testing: ["evaluator", "executor"],
  report: ["evaluator", "executor"],
  cli: ["aws", "report"],
};
const PULUMI_LAYERS = ["components", "evaluator", "testing", "cli"];
const PURE_LAYERS = ["sql", "planner"];
const IO_MODULES = [
  "node:fs",
  "node:fs/*",
  "node:child_process",
  "node:os",
  "@duckdb/*",
  "**/common/{files,directories}",
];

function getAllowedLayers(layer: string): string[] {
  return [layer, ...(DEPENDENCIES[layer] ?? []).flatMap(getAllowedLayers)];
}

function restrictImports(
  files: string[],
  patterns: { regex?: string; group?: string[]; message: string }[],
): OxlintOverride {
  return { files, rules: { "no-restricted-imports": ["error", { patterns }] } };
}

function restrictLayer(layer: string): OxlintOverride {
  const allowed = getAllowedLayers(layer);
  const forbidden = [...Object.keys(DEPENDENCIES), "examples"].filter((other) => !allowed.includes(other));
  const prefix = layer === "components" ? "(src/)" : "";
  return restrictImports(
    [layer === "components" ? "{components,plugin}/**" : `src/${layer}/**`],
    [
      {
        regex: `^(\\.\\./)+${prefix}(${forbidden.join("|")})(/|$)`,
        message: "See the layers in docs/architecture.md.",
      },
      ...(PULUMI_LAYERS.includes(layer) ? [] : [{ group: ["@pulumi/*"], message: `${layer} must not load Pulumi.` }]),
      ...(PURE_LAYERS.includes(layer) ? [{ group: IO_MODULES, message: `${layer} must not perform I/O.` }] : []),
    ],
  );
}

export default defineConfig({
  ignorePatterns: ["dist", "**/.lake", "tests/fixtures"],
  plugins: ["typescript", "oxc"],
  categories: { correctness: "error" },
  rules: {
    eqeqeq: "error",
    "no-empty": "error",
    "no-fallthrough": "error",
    "no-var": "error",
    "prefer-const": "error",
    "typescript/ban-ts-comment": "error",
    "typescript/consistent-type-imports": ["error", { disallowTypeAnnotations: false }],
    "typescript/no-dynamic-delete": "error",
    "typescript/no-explicit-any": "error",
    "typescript/no-extraneous-class": "error",
    "typescript/no-non-null-assertion": "error",
  },
  overrides: [
    {
      files: ["{components,examples,plugin,scripts,src}/**/*.ts", "index.ts"],
      rules: { "typescript/explicit-function-return-type": ["error", { allowExpressions: true }] },
    },
    { files: ["tests/**"], rules: { "typescript/no-explicit-any": "off", "typescript/no-non-null-assertion": "off" } },
    ...Object.keys(DEPENDENCIES).map(restrictLayer),
    restrictImports(
      ["examples/**", "./index.ts"],
      [{ regex: "^\\.\\.?/(src|components)(/|$)", message: 'The example imports "pulumi-datalake", as users do.' }],
    ),
  ],
});
