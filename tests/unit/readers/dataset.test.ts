import { expect } from "chai";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { CatalogedDataset, DataLake, GlueSparkJob, type DataLakeArgs, type DatasetSettings } from "pulumi-datalake";
import { evaluateProgram } from "pulumi-datalake/testing";
import { getErrorMessage } from "../../support/lakes";
import { loadExport } from "./cases/exports";
import { createTableDirectory, type Files } from "./support";

async function declare(files: Files | undefined, settings: DatasetSettings = {}, lakeArgs: DataLakeArgs = {}) {
  const { resources, lakes, warnings } = await evaluateProgram(() => {
    const lake = new DataLake("lake", lakeArgs);
    new CatalogedDataset("d", { lake, table: "db.t", path: files && createTableDirectory(files), ...settings });
  });
  const getResourceInputs = (type: string) =>
    resources.filter((resource) => resource.type.endsWith(type)).map(({ inputs }) => inputs);
  const [table] = getResourceInputs(":CatalogTable");
  const { location, serDeInfo, columns } = table.storageDescriptor;
  return {
    table,
    columns,
    warnings,
    prefix: location.replace(/^s3:\/\/[^/]+\//, ""),
    serde: serDeInfo.serializationLibrary.split(".").at(-1),
    serdeParameters: serDeInfo.parameters,
    keys: getResourceInputs(":BucketObjectv2")
      .filter(({ source }) => source)
      .map(({ key }) => key.replace(/part-\w+/, "part"))
      .sort(),
    partitions: getResourceInputs(":Partition")
      .map(({ partitionValues, storageDescriptor }) => [
        partitionValues,
        storageDescriptor.location.slice(location.length),
      ])
      .sort(),
    uploads: lakes[0].datasets[0].uploads,
  };
}

describe("CatalogedDataset", () => {
  describe("with files to upload", () => {
    it("points Athena at plain CSV itself, and keeps each header as a comment", async () => {
      const found = await declare(
        { "a.csv": "id|notaMedia\r\n1|\\N\r\n2|5.3\r\n" },
        { comments: { notamedia: "Rating" } },
      );
      expect([found.prefix, found.serde, found.keys]).to.eql(["db/t/", "LazySimpleSerDe", ["db/t/a.csv"]]);
      expect(found.serdeParameters).to.include({ "field.delim": "|", "serialization.null.format": "\\N" });
      expect(found.table.parameters["skip.header.line.count"]).to.equal("1");
      expect(found.columns).to.eql([
        { name: "id", type: "bigint" },
        { name: "notamedia", type: "double", comment: "Rating (notaMedia)" },
      ]);
    });

    it("points Athena at plain JSON lines themselves", async () => {
      const found = await declare({ "a.jsonl": '{"id":1,"o":{"tags":["x"]}}\n' });
      expect([found.prefix, found.serde]).to.eql(["db/t/", "JsonSerDe"]);
    });

    const MISREAD: Record<string, Files> = {
      "a quoted line break": { "a.csv": 'a,b\n1,"x\ny"\n' },
      "a byte-order mark": { "a.csv": "\ufeffa,b\n1,2\n" },
      "a decimal comma": { "a.csv": "a;b\n1;2,5\n" },
      "two texts for null": { "a.csv": "a,b\n1,\\N\n2,\n3,x\n" },
      "a JSON array": { "a.json": '[{"a":1}]' },
      "a JSON key with an accent": { "a.json": '{"preço":1}' },
      "mixed JSON types": { "a.json": '{"a":1}\n{"a":"x"}' },
    };
    for (const [title, files] of Object.entries(MISREAD)) {
      it(`uploads a file with ${title} as it is, and points Athena at a copy`, async () => {
        const { prefix, serde, keys, uploads } = await declare(files);
        const [[name, content]] = Object.entries(files);
        expect([prefix, serde, keys]).to.eql([
          "parquet-copies/db/t/",
          "ParquetHiveSerDe",
          [`db/t/${name}`, "parquet-copies/db/t/part.snappy.parquet"],
        ]);
        expect(readFileSync(uploads[0].file, "utf8")).to.equal(content);
      });
    }

    it("uses a copy where two files order their columns differently", async () => {
      expect((await declare({ "a.csv": "a,b\n1,2\n", "b.csv": "b,a\n1,2\n" })).serde).to.equal("ParquetHiveSerDe");
    });

    it("registers each partition, at its original directory or at its copy's", async () => {
      const dated = { "2024/07/09/a.csv": "a,b\n1,2\n" };
      const plain = await declare(dated);
      expect(plain.table.partitionKeys.map(({ name }: any) => name)).to.eql(["year", "month", "day"]);
      expect(plain.partitions).to.eql([[["2024", "7", "9"], "2024/07/09/"]]);
      const none = "__HIVE_DEFAULT_PARTITION__";
      expect((await declare({ ...dated, "b.csv": "a,b\n3,4\n" })).partitions).to.eql([
        [["2024", "7", "9"], "year=2024/month=7/day=9/"],
        [[none, none, none], `year=${none}/month=${none}/day=${none}/`],
      ]);
    });

    it("takes declared columns by name, or in order where there is no header", async () => {
      const names = async (content: string, settings: DatasetSettings) =>
        (await declare({ "a.csv": content }, settings)).columns.map(({ name, type }: any) => `${name} ${type}`);
      expect(await names("x,Preço,id\na,1.5,2\n", { columns: { id: "int", preco: "float" } })).to.eql([
        "id int",
        "preco float",
      ]);
      expect(await names("1,x\n", { header: false, columns: { id: "int", name: "string" } })).to.eql([
        "id int",
        "name string",
      ]);
    });

    it("names the component, the table and the nearest header for a misspelt column", async () => {
      const message = await getErrorMessage(
        declare({ "a.csv": "id,tituloPincipal\n1,x\n" }, { columns: { tituloPrincipal: "string" } }),
      );
      expect(message).to.match(
        /CatalogedDataset "d": table db\.t: .*"tituloPrincipal"\. Did you mean "tituloPincipal"/,
      );
    });

    it("lets a job's SQL be checked against the inferred columns", async () => {
      const program = () => {
        const lake = new DataLake("lake");
        new CatalogedDataset("d", {
          lake,
          table: "db.t",
          path: createTableDirectory({ "a.csv": "id,tituloPincipal\n1,x\n" }),
        });
        new GlueSparkJob("job", { lake, zone: "trusted", tables: { t: { sql: "select tituloPrincipal from db.t" } } });
      };
      expect(await getErrorMessage(evaluateProgram(program))).to.match(/Did you mean "titulopincipal"/);
    });
  });

  describe("with external files", () => {
    it("uploads nothing, and projects dated directories", async () => {
      const { keys, partitions, table, warnings } = await declare(
        { "2024/07/09/a.csv": "a,b\n1,2\n" },
        { prefix: "landing/x" },
        { uploadFiles: false },
      );
      expect([keys, partitions, warnings]).to.eql([[], [], []]);
      expect(table.parameters).to.include({
        "projection.enabled": "true",
        "projection.month.range": "1,12",
        "projection.month.digits": "2",
      });
      expect(table.parameters["storage.location.template"]).to.match(
        /\/landing\/x\/\$\{year\}\/\$\{month\}\/\$\{day\}\/$/,
      );
    });

    it("projects declared partitions", async () => {
      const { table, serde } = await declare(undefined, {
        format: "parquet",
        columns: { id: "int", region: "string", dt: "string" },
        partitionBy: ["region", "dt"],
        projection: { region: { values: ["eu", "us"] }, dt: { from: "20240101", format: "yyyyMMdd" } },
      });
      expect(serde).to.equal("ParquetHiveSerDe");
      expect(table.parameters).to.include({
        "projection.region.values": "eu,us",
        "projection.dt.range": "20240101,NOW+1DAYS",
      });
      expect(table.parameters["storage.location.template"]).to.match(/\/region=\$\{region\}\/dt=\$\{dt\}\/$/);
    });

    it("reads quoted text with the SerDe that knows quotes", async () => {
      const { serde, serdeParameters, warnings } = await declare({ "a.csv": 'a;b\n"x;y";z\n' }, { upload: false });
      expect([serde, serdeParameters.separatorChar, warnings]).to.eql(["OpenCSVSerde", ";", []]);
    });

    it("says how the files are compressed, and projects hour directories", async () => {
      const files = { "2026/03/01/07/a.gz": gzipSync('{"a":1}\n{"a":2}\n') };
      const { table, warnings } = await declare(files, { upload: false });
      expect(warnings).to.eql([]);
      expect(table.parameters).to.include({
        compressionType: "gzip",
        "projection.hour.range": "0,23",
        "projection.hour.digits": "2",
      });
      expect(table.parameters["storage.location.template"]).to.match(/\/\$\{day\}\/\$\{hour\}\/$/);
    });

    it("reads CloudFront's log below its two lines", async () => {
      const { table, serdeParameters, warnings } = await declare(loadExport("w3c.log"), { upload: false });
      expect([table.parameters["skip.header.line.count"], serdeParameters["field.delim"], warnings]).to.eql([
        "2",
        "\t",
        [],
      ]);
    });

    const WARNED: [Files, RegExp][] = [
      [{ "a.csv": gzipSync("a,b\n1,2\n") }, /that of a\.csv does not mean gzip/],
      [{ "a.json": '[{"a":1}]' }, /each record on a line of its own/],
      [{ "a.csv": 'a,b\n1,"x\ny"\n' }, /line breaks/],
      [{ "a.csv": 'a,b\n"x",2024-01-31\n' }, /no dates.*"b"/],
      [{ "a.csv": "a,b\n1,31/01/2024\n" }, /the way that "b" is written/],
      [{ "k=1/a.csv": "a,b\n1,2\n" }, /Set projection, or run a Crawler/],
    ];
    for (const [files, warning] of WARNED) {
      it(`says what Athena cannot read: ${warning.source}`, async () => {
        const { warnings } = await declare(files, { upload: false });
        expect(warnings).to.have.length(1);
        expect(warnings[0])
          .to.match(/^db\.t: Athena will/)
          .and.to.match(warning);
      });
    }

    const INVALID: [DatasetSettings, RegExp][] = [
      [{}, /Give it a path to local files, or declare the columns/],
      [{ columns: { a: "int" } }, /format: .*required/],
      [{ format: "csv", columns: { a: "intt" } }, /columns\.a: .*Did you mean "int"/],
      [
        {
          format: "csv",
          columns: { a: "int", b: "int", c: "int" },
          partitionBy: ["b", "c"],
          projection: { b: { min: 1, max: 2 } },
        },
        /Add "c"/,
      ],
      [{ format: "csv", columns: { a: "int", day: "int" }, partitionBy: ["dya"] }, /partitionBy: .*Did you mean "day"/],
    ];
    for (const [settings, message] of INVALID) {
      it(`rejects ${JSON.stringify(settings)}`, async () =>
        expect(await getErrorMessage(declare(undefined, settings))).to.match(message));
    }
  });
});
