import { expect } from "chai";
import { unzipSync } from "fflate";
import { readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { packagePythonPath, getRuntimeZip } from "../../../src/common/python-artifacts";
import { createTempDirectory } from "../../support/files";

const listEntries = (zip: string) => Object.keys(unzipSync(readFileSync(zip)));

describe("a job's Python files", () => {
  const PACKAGE = { "lib/b.py": "b", "lib/__init__.py": "", "lib/sub/a.json": "{}" };

  const { TZ: zone } = process.env;
  after(() => (zone === undefined ? delete process.env.TZ : (process.env.TZ = zone)));

  it("zips the runtime as a package at the root", () => {
    expect(listEntries(getRuntimeZip())).to.include.members([
      "datalake_runtime/__init__.py",
      "datalake_runtime/executor/job.py",
    ]);
  });

  it("zips a package under its name, less caches and hidden files", () => {
    const directory = createTempDirectory({ ...PACKAGE, "lib/__pycache__/b.pyc": "", "lib/.env": "secret" });
    expect(listEntries(packagePythonPath(join(directory, "lib")))).to.eql([
      "lib/__init__.py",
      "lib/b.py",
      "lib/sub/a.json",
    ]);
  });

  it("zips any other directory as a root of modules", () => {
    expect(listEntries(packagePythonPath(createTempDirectory({ "a.py": "", "p/__init__.py": "" })))).to.eql([
      "a.py",
      "p/__init__.py",
    ]);
  });

  it("gives the same bytes whatever the time zone and the files' dates, and others for other content", () => {
    const zipInTimeZone = (TZ: string, files = PACKAGE) => {
      const directory = join(createTempDirectory(files), "lib");
      utimesSync(join(directory, "b.py"), TZ.length * 1e6, TZ.length * 1e6);
      process.env.TZ = TZ;
      // Or the zip that an earlier call left would be reused.
      rmSync(packagePythonPath(directory));
      return readFileSync(packagePythonPath(directory));
    };
    expect(zipInTimeZone("Pacific/Kiritimati")).to.eql(zipInTimeZone("America/Adak"));
    expect(zipInTimeZone("UTC", { ...PACKAGE, "lib/b.py": "c" })).not.to.eql(zipInTimeZone("UTC"));
  });

  it("rejects a path with no Python", () => {
    const directory = createTempDirectory({ "notes.txt": "" });
    expect(() => packagePythonPath(directory)).to.throw("contains no .py file");
    expect(() => packagePythonPath(join(directory, "absent"))).to.throw("does not exist");
  });
});
