import { expect } from "chai";
import { BUCKET, DATABASE, OBJECT } from "./fakes/resource-rules";
import { createProbeProject, type Project } from "./support/project";

/** The other suites pass by the absence of replacements and errors, so this one shows that there can be some. */
describe("the fake provider", () => {
  let project: Project;

  const declare = (code: string) =>
    project.declare(
      `const { CatalogDatabase } = require("@pulumi/aws/glue"), { Bucket } = require("@pulumi/aws/s3");${code}`,
    );

  before(async () => {
    project = createProbeProject();
    await project.pulumi("stack", "init", "dev");
    declare(`new Bucket("files", { bucket: "files" });
      new CatalogDatabase("renamed", { name: "a" }); new CatalogDatabase("described", { name: "b" });`);
    await project.up("dev");
  });

  it("replaces a resource for a new name, and updates it for a new description", async () => {
    declare(`new Bucket("files", { bucket: "files" });
      new CatalogDatabase("renamed", { name: "c" }); new CatalogDatabase("described", { name: "b", description: "B" });`);
    const steps = (await project.up("dev")).map(({ op, name }) => `${op} ${name}`);
    expect(steps).to.include.members(["replace renamed", "update described"]).and.not.include("replace described");
    expect(project.account.list(DATABASE).map(({ name }) => name)).to.have.members(["b", "c"]);
  });

  it("rejects a physical name that is taken", async () => {
    declare(`new Bucket("files", { bucket: "files" }); new Bucket("twin", { bucket: "files" });`);
    const { failed, output } = await project.tryPulumi("up", "--yes", "--skip-preview");
    expect(failed).to.equal(true);
    expect(output).to.include(`AlreadyExists: ${BUCKET} files`);
  });

  it("rejects the deletion of a bucket that contains objects", async () => {
    project.account.create({ type: OBJECT, name: "files/a", inputs: { bucket: "files", key: "a" } });
    const { failed, output } = await project.tryPulumi("destroy", "--yes", "--skip-preview");
    expect(failed).to.equal(true);
    expect(output).to.include("BucketNotEmpty: files");
  });
});
