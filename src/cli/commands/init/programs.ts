/** A new project's lake, in TypeScript or as lake.yaml. The two give the same plan. */
import { stringify } from "yaml";
import { LAKE_FILE_PROGRAM } from "../../../evaluator/find-program";
import { LAKE_FILE } from "../../../evaluator/stack-config";

export interface StarterJob {
  /** The logical name of the table that it reads. */
  source: string;
  /** The table that it writes in the trusted zone. */
  table: string;
  /** Absent where the source cannot be read yet. */
  columns?: string[];
}

/** One directory laid out as <database>/<table>/, or each table's own path. Paths are relative to the project. */
export type DataSource = { directory: string } | { paths: Record<string, string> };

export interface InitialLake {
  data: DataSource;
  starter: StarterJob;
}

export const LAKE_FILE_ENTRY = "index.cjs";

const quote = (text: string): string => JSON.stringify(text);

/** Without `lake`, there is a lake.yaml already. */
export function renderProgramFiles(isYaml: boolean, lake?: InitialLake): Record<string, string> {
  if (lake && !isYaml) return { "index.ts": renderProgram(lake) };
  return { [LAKE_FILE_ENTRY]: LAKE_FILE_PROGRAM, ...(lake && { [LAKE_FILE]: renderLakeFile(lake) }) };
}

function renderProgram({ data, starter: { source, table, columns = ["*"] } }: InitialLake): string {
  return `import { CatalogedDataset, DataLake, GlueSparkJob, Pipeline, readStackConfig } from "pulumi-datalake";

const config = readStackConfig();
const lake = new DataLake("lake", config.lake);

${renderDatasets(data)}

// Edit the SQL, then try it with: npx datalake run
new GlueSparkJob("trusted", {
  lake,
  zone: "trusted",
  tables: {
    ${table}: {
      sql: \`
        select
          ${columns.join(",\n          ")}
        from ${source}\`,
    },
  },
});

const pipeline = new Pipeline("build", { lake, schedule: config.schedule });

export const startCommand = pipeline.startCommand;
export const { buckets, databases, workgroup, analystPolicies } = lake.outputs();
`;
}

function renderDatasets(data: DataSource): string {
  if ("directory" in data) {
    return `// Each <database>/<table>/ directory is a table. To set its read options, add tables: { "database.table": { ... } }.
CatalogedDataset.discover("raw", { lake, directory: ${quote(data.directory)} });`;
  }
  const declarations = Object.entries(data.paths).map(
    ([table, path]) => `new CatalogedDataset(${quote(table)}, { lake, table: ${quote(table)}, path: ${quote(path)} });`,
  );
  return ["// A path is one file, or a directory of files. Add read options next to it.", ...declarations].join("\n");
}

function renderLakeFile({ data, starter: { source, table, columns = ["*"] } }: InitialLake): string {
  return `# yaml-language-server: $schema=node_modules/pulumi-datalake/lake.schema.json

${renderYamlDatasets(data)}
# Edit the SQL, then try it with: npx datalake run
jobs:
  trusted:
    zone: trusted
    tables:
      ${table}:
        sql: |
          select
            ${columns.join(",\n            ")}
          from ${source}

pipelines:
  build: {}
`;
}

function renderYamlDatasets(data: DataSource): string {
  if ("directory" in data) {
    return `# Each <database>/<table>/ directory is a table. To set its read options, add tables: { database.table: { ... } }.
${stringify({ discover: { raw: data } })}`;
  }
  const tables = Object.entries(data.paths).map(([table, path]) => [table, { table, path }]);
  return `# A path is one file, or a directory of files. Add read options next to it.
${stringify({ datasets: Object.fromEntries(tables) })}`;
}
