import { expect } from "chai";
import { join } from "node:path";
import { evaluateStack } from "pulumi-datalake/testing";
import { findSources } from "../../src/cli/commands/fetch/find-sources";
import { fetchLocally } from "../../src/sources/http/local";
import { runLakes } from "../../src/executor";
import { queryLakes } from "../../src/executor/query";
import { startApiServer, mockTmdb } from "../support/api";
import { describeWithRealData, PROJECT_ROOT, createTempDirectory } from "../support/files";
import { MOVIES_FIGURES } from "../support/real-figures";

const secret = "made-up-token-42";

describe("the film pipeline with its source", () => {
  it("plans from the sample, with no token and no request", async () => {
    const { lakes, warnings } = await evaluateStack({
      cwd: PROJECT_ROOT,
      config: { pipelines: ["movies"], tmdb: true },
    });
    expect(lakes[0].sources![0].tables).to.have.length(4);
    expect(warnings.filter((warning) => warning.includes("Athena"))).to.deep.equal([]);
  });
});

describeWithRealData("the film pipeline on TMDB's real records, served on loopback", (realData) => {
  let query: (sql: string) => Promise<unknown[]>;

  before(async () => {
    const dataDirectory = join(realData, "lake");
    const api = await startApiServer(mockTmdb(dataDirectory, secret));
    const [directory, root] = [createTempDirectory(), createTempDirectory()];
    const settings = JSON.stringify({ baseUrl: `${api.url}/3`, directory });
    const project = {
      cwd: PROJECT_ROOT,
      stack: "dev",
      config: { pipelines: '["movies"]', dataDirectory, tmdb: settings },
    };
    try {
      const [{ plan }] = (await findSources(project)).sources;
      const source = { ...plan, requestsPerSecond: 1000 };
      await fetchLocally({ source, date: "2026-03-04", secret, directory, tempDirectory: root });
    } finally {
      api.close();
    }
    const { lakes } = await evaluateStack(project);
    const results = await runLakes(lakes, { root, runDate: "2026-03-04" });
    expect(results.filter(({ status }) => status !== "built")).to.deep.equal([]);
    query = async (sql) => (await queryLakes(lakes, sql, { root })).rows.map(Object.values);
  });

  for (const [sql, ...expected] of MOVIES_FIGURES)
    it(sql, async () => expect(await query(sql)).to.deep.equal([expected]));
});
