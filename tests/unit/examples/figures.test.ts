import { expect } from "chai";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { evaluateStack } from "pulumi-datalake/testing";
import { readRows } from "../../../src/duckdb/json-values";
import { openDatabase, withConnection } from "../../../src/duckdb/connection";
import { runLakes } from "../../../src/executor";
import { queryLakes } from "../../../src/executor/query";
import { describeWithRealData, PROJECT_ROOT, createTempDirectory, writeFiles } from "../../support/files";
import { ECOMMERCE_FIGURES, MOVIES_FIGURES, getTitanicFigures } from "../../support/real-figures";

async function buildExamples(config = {}) {
  const root = createTempDirectory();
  const { lakes } = await evaluateStack({ cwd: PROJECT_ROOT, config });
  const results = await runLakes(lakes, { root, runDate: "2026-03-04" });
  const query = async (sql: string) => (await queryLakes(lakes, sql, { root })).rows;
  return { root, lakes, results, query };
}

describeWithRealData("the example pipelines on the real files", (realData) => {
  let built: Awaited<ReturnType<typeof buildExamples>>;
  before(async () => (built = await buildExamples({ dataDirectory: join(realData, "lake") })));

  for (const [sql, ...expected] of [
    ...MOVIES_FIGURES,
    ...ECOMMERCE_FIGURES,
    ...getTitanicFigures("trusted.titanic_sql"),
  ]) {
    it(sql, async () => expect((await built.query(sql)).map(Object.values)).to.deep.equal([expected]));
  }
});

describe("the example pipelines on the sample data", () => {
  let built: Awaited<ReturnType<typeof buildExamples>>;
  before(async () => (built = await buildExamples()));

  it("builds every table but the script's", () => {
    const unbuilt = built.results.filter(({ status }) => status !== "built");
    expect(unbuilt.map(({ table, status }) => [table, status])).to.deep.equal([["trusted.titanic", "notRun"]]);
  });

  it("writes Snappy Parquet in the layout of S3", async () => {
    const list = (...path: string[]) => readdirSync(join(built.root, ...path), { recursive: true }).sort();
    expect(list("lake/trusted/trusted/war_movies")).to.deep.equal(["movies.parquet"]);
    expect(list("lake/refined/refined/fato_filmes")).to.deep.equal(["part-00000.snappy.parquet"]);
    expect(list("lake/trusted/trusted/ecommerce_orders")).to.deep.equal([
      "anomesdia=20260304",
      "anomesdia=20260304/part-00000.snappy.parquet",
    ]);

    const sql = `select distinct compression from parquet_metadata('${built.root}/lake/refined/refined/*/*.parquet')`;
    const { rows } = await withConnection(await openDatabase(built.root), (connection) => readRows(connection, sql));
    expect(rows).to.deep.equal([{ compression: "SNAPPY" }]);
  });

  it("takes each film from its latest delivery", async () => {
    const stale = `
      select count(*) as deliveries, count_if(make_date(d.year, d.month, d.day) > t.delivered_on) as later, count(distinct id) as films
      from tmdb.movie_details d join trusted.tmdb_movies t using (id)`;
    const [{ deliveries, later, films }] = await built.query(stale);
    expect(deliveries).to.be.above(films as number);
    expect(later).to.equal(0);
  });

  it("gives each named query several rows", async () => {
    const queries = built.lakes.flatMap((lake) => lake.queries);
    expect(queries).to.have.length(5);
    for (const { name, sql } of queries) expect((await built.query(sql)).length, name).to.be.above(3);
  });

  it("joins each order to the address that it was placed from, though customers have moved", async () => {
    const [row] = await built.query(`
      select count_if(c.version > 1) as after_moving, count_if(c.cidade <> o.customer_city) as wrong
      from refined.fato_vendas f join refined.dim_cliente c using (cliente_sk)
        join trusted.ecommerce_orders o on o.order_id = f.id_pedido`);
    expect(row.after_moving).to.be.above(0);
    expect(row.wrong).to.equal(0);
  });

  it("averages salaries as the raw file does", async () => {
    const gold = await built.query(
      "select idade, ativo, ano, mes, cast(salario_medio as double) as mean from gold.salario_medio",
    );
    const raw = await built.query("select * from hr.salaries");
    const buildKey = (...parts: unknown[]) => parts.join();
    const groups = new Map<string, number[]>();
    for (const { idade, ativo, data_pagamento: day, salario } of raw) {
      const key = buildKey(idade, ativo, ...String(day).split("-").slice(0, 2).map(Number));
      groups.set(key, [...(groups.get(key) ?? []), Number(salario)]);
    }
    expect(gold).to.have.length(groups.size);
    for (const { idade, ativo, ano, mes, mean } of gold) {
      const salaries = groups.get(buildKey(idade, ativo, ano, mes))!;
      expect(mean).to.be.closeTo(salaries.reduce((a, b) => a + b) / salaries.length, 0.0051);
    }
  });
});

describe("the monthly orders", () => {
  it("take a late file by rebuilding its month alone", async () => {
    const [dataDirectory, root] = [createTempDirectory(), createTempDirectory()];
    cpSync(join(PROJECT_ROOT, "data/olist"), join(dataDirectory, "olist"), { recursive: true });
    const load = async () => {
      const { lakes } = await evaluateStack({ cwd: PROJECT_ROOT, config: { dataDirectory, pipelines: ["ecommerce"] } });
      const [{ notes }] = await runLakes(lakes, { root, select: ["refined.pedidos_por_mes"] });
      const sql = "select sum(pedidos) as orders from refined.pedidos_por_mes where mes = '2017-12'";
      return { notes, ...(await queryLakes(lakes, sql, { root })).rows[0] };
    };
    const [header, ...lines] = readFileSync(join(dataDirectory, "olist/orders/olist_orders_dataset.csv"), "utf8").split(
      "\n",
    );
    const december = lines.filter((line) => line.split(",")[3]?.startsWith("2017-12"));
    expect(await load()).to.include({ orders: december.length });
    writeFiles(dataDirectory, { "olist/orders/late.csv": `${header}\nlate${december[0]}\n` });
    expect(await load()).to.deep.equal({ orders: december.length + 1, notes: ["rebuilt 1 partition from 2 files."] });
  });
});
