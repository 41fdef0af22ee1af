import { expect } from "chai";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { evaluateStack } from "pulumi-datalake/testing";
import { createProgram } from "../../../src/cli/program";
import { readPublicApi } from "../../../scripts/dev/docs/public-api";
import { parseLiteralDefault } from "../../../scripts/dev/docs/reference";
import { PROJECT_ROOT } from "../../support/files";

/** `npm run snapshots` records additions. A missing line is a breaking change, and can only be removed by hand. */
function expectSnapshot(name: string, lines: string[]) {
  const file = join(PROJECT_ROOT, "tests/snapshots", name);
  const recorded = () => readFileSync(file, "utf8").split("\n").filter(Boolean);
  if (process.env.npm_lifecycle_event === "snapshots") {
    writeFileSync(file, `${[...new Set([...recorded(), ...lines])].sort().join("\n")}\n`);
  }
  const released = recorded();
  expect(
    released.filter((line) => !lines.includes(line)),
    "released, and now gone",
  ).to.deep.equal([]);
  expect(
    lines.filter((line) => !released.includes(line)),
    "new: run `npm run snapshots`",
  ).to.deep.equal([]);
}

describe("what has been released", () => {
  it("the API", () => {
    const lines = (["components", "testing"] as const).flatMap((entry) =>
      readPublicApi(entry).flatMap(({ name, kind, signature, members }) => [
        `${entry} ${name} (${kind}) ${signature}`.trim(),
        ...members.map((member) => {
          const fallback = parseLiteralDefault(member) === undefined ? "" : ` = ${member.default}`;
          return `${entry} ${name}.${member.name}${member.optional ? "?" : ""}: ${member.type}${fallback}`;
        }),
      ]),
    );
    expectSnapshot("api.txt", lines);
  });

  it("the commands and their flags", () => {
    const lines = createProgram().commands.flatMap((command) => [
      `${command.name()} ${command.usage()}`,
      ...command.options.map(({ flags, argChoices = [], defaultValue }) =>
        [command.name(), flags, argChoices.join("|"), defaultValue === undefined ? "" : `= ${defaultValue}`]
          .filter(Boolean)
          .join(" "),
      ),
    ]);
    expectSnapshot("commands.txt", lines);
  });

  for (const stack of ["dev", "prod"]) {
    it(`the URNs, physical names and locations of ${stack}`, async () => {
      const { resources } = await evaluateStack({ cwd: PROJECT_ROOT, stack });
      // Objects are left out: they come and go with the sample files, and replacing one loses nothing.
      const lines = resources
        .filter(({ type }) => !/BucketObject|glue\/partition/.test(type))
        // A resource that moved with an alias is still the one that was released.
        .flatMap(({ urn, name, formerNames, inputs }) =>
          [name, ...formerNames].map((one) => ({ urn: urn.slice(0, -name.length) + one, inputs })),
        )
        .map(({ urn, inputs }) =>
          [urn, inputs.bucket, inputs.databaseName, inputs.name, inputs.storageDescriptor?.location]
            .filter(Boolean)
            .join(" "),
        );
      expectSnapshot(`${stack}.txt`, lines);
    });
  }
});
