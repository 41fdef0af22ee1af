import { expect } from "chai";
import { BUCKET, DATABASE, TABLE } from "./fakes/resource-rules";
import { copyCheckout, Project } from "./support/project";
import { restoreRelease } from "./support/released-state";

const STATEFUL_TYPES = [BUCKET, "aws:kms/key:Key", DATABASE, TABLE];

for (const version of ["0.1", "0.2"])
  describe(`an upgrade of the prod stack that version ${version} deployed`, () => {
    let project: Project;
    let released: any[];

    before(async () => {
      project = new Project(copyCheckout());
      released = await restoreRelease(project, version);
    });

    it("previews no replacement or deletion of a bucket, key, database or table, nor a second one of any", async () => {
      expect(released.map(({ type }) => type)).to.include.members(STATEFUL_TYPES);
      const steps = (await project.preview("prod")).filter(({ type }) => STATEFUL_TYPES.includes(type));
      expect(
        steps.filter(({ op }) => op !== "update" && op !== "create").map(({ op, name }) => `${op} ${name}`),
      ).to.deep.equal([]);
      const getIdentity = ({ type, inputs }: any) => [type, inputs?.bucket, inputs?.databaseName, inputs?.name].join();
      const created = steps.filter(({ op }) => op === "create").map(getIdentity);
      expect(released.map(getIdentity).filter((name) => created.includes(name))).to.deep.equal([]);
    });

    it("replaces the entries of built tables, and nothing else that holds data, where it also turns to Iceberg", async () => {
      await project.pulumi("config", "set", "tableFormat", "iceberg");
      const replaced = (await project.preview("prod")).filter(
        ({ op, type }) => op === "replace" && STATEFUL_TYPES.includes(type),
      );
      expect(replaced.map(({ inputs }) => inputs.name)).to.include("fato_filmes");
      expect(replaced.filter(({ inputs }) => !inputs.openTableFormatInput).map(({ name }) => name)).to.deep.equal([]);
    });
  });
