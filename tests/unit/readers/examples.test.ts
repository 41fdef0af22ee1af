import { expect } from "chai";
import { createRequire } from "node:module";
import { join } from "node:path";
import { evaluateProgram } from "pulumi-datalake/testing";
import { PROJECT_ROOT } from "../../support/files";

const EXAMPLES = [
  ["discover", "olist.payments", "payment_value", "decimal(9,2)"],
  ["column-types", "hr.salaries", "salario", "decimal(12,2)"],
  ["delivered-data", "web.clicks", "dt", "date"],
];

describe("the examples of docs/your-data.md", () => {
  for (const [example, table, column, type] of EXAMPLES) {
    it(`${example}.ts declares ${table} with no warning`, async () => {
      const load = () => createRequire(__filename)(join(PROJECT_ROOT, "docs", "examples", example));
      const { lakes, warnings } = await evaluateProgram(load);
      expect(lakes[0].tables[table].columns.find(({ name }) => name === column)?.type).to.equal(type);
      expect(warnings).to.eql([]);
    });
  }
});
