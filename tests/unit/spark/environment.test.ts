import { expect } from "chai";
import { chmodSync, existsSync, mkdirSync, readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { ensurePythonEnvironment, ensureSparkEnvironment } from "../../../src/executor/spark/environment";
import { fetchJar } from "../../../src/executor/spark/jars";
import { findJava, findPython } from "../../../src/executor/spark/prerequisites";
import { createTempDirectory } from "../../support/files";

const echo = (text: string) => `echo '${text}'`;

const JAVA = echo('openjdk version "17.0.15"');
const PYTHON = `
case "$2" in
  venv) /bin/mkdir -p "$3/bin" && /bin/cp "$0" "$3/bin/python" ;;
  pip) [ -z "$PIP_FAILS" ] || { echo "No matching distribution" >&2; exit 1; } ;;
  *) echo "3.15 $0" ;;
esac`;

const SPEC = { name: "empty", requirementFiles: [], label: "nothing", downloadMegabytes: 0 };

/** A mock of Ivy: writes "abc" as the downloaded jar. */
const IVY = `${JAVA}; [ "$1" = -version ] || printf abc > a.jar`;
/** The test vector of FIPS 180-2 for "abc". */
const ABC_SHA256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

describe("the Python environment of local Spark", () => {
  const original = process.env;
  afterEach(() => (process.env = original));

  /** Leaves only these shell scripts on PATH. Returns the directory of environments in a new, empty cache. */
  function mockPath(programs: Record<string, string>) {
    const scripts = Object.entries(programs).map(([name, script]) => [name, `#!/bin/sh\n${script}`]);
    const PATH = createTempDirectory(Object.fromEntries(scripts));
    for (const name of Object.keys(programs)) chmodSync(join(PATH, name), 0o755);
    const cache = createTempDirectory();
    process.env = { PATH, DATALAKE_CACHE_DIR: cache };
    return join(cache, "python");
  }

  it("says which Python to install", () => {
    mockPath({});
    expect(findPython).to.throw(/PATH has no Python\. Install Python 3\.15/);
    mockPath({ python3: echo("3.8 /usr/bin/python3") });
    expect(findPython).to.throw("PATH has Python 3.8.");
  });

  it("skips an unsupported Python", () => {
    mockPath({ python3: echo("3.12 /old"), python: echo("3.13 /a b/python") });
    expect(findPython()).to.eql({ version: "3.13", executable: "/a b/python" });
  });

  it("prefers the default Python to a newer one", () => {
    mockPath({ python3: echo("3.14 /default"), "python3.15": echo("3.15 /new") });
    expect(findPython()).to.eql({ version: "3.14", executable: "/default" });
  });

  it("says which Java to install", () => {
    mockPath({});
    expect(findJava).to.throw(/PATH has no Java\. Install Java 25/);
    mockPath({ java: echo('openjdk version "26" 2026-03-17') });
    expect(findJava).to.throw("PATH has Java 26.");
    mockPath({ java: echo('java version "1.8.0_402"') });
    expect(findJava).to.throw("PATH has Java 8.");
    for (const version of ["17.0.15", "25"]) {
      mockPath({ java: echo(`openjdk version "${version}"`) });
      expect(findJava()).to.equal("java");
    }
  });

  it("is made once, even by two runs at the same time", async () => {
    const directory = mockPath({ python3: PYTHON, java: JAVA });
    const [python, other] = await Promise.all([1, 2].map(() => ensurePythonEnvironment(SPEC, () => {})));
    expect(other).to.equal(python);
    expect(existsSync(python!)).to.equal(true);
    expect(readdirSync(directory)).to.have.length(1);
    expect(await ensurePythonEnvironment(SPEC, expect.fail)).to.equal(python);
  });

  it("keeps nothing of an install that failed, or was killed long ago", async () => {
    const directory = mockPath({ python3: PYTHON, java: JAVA });
    for (const name of ["partial-killed", "partial-running"]) mkdirSync(join(directory, name), { recursive: true });
    utimesSync(join(directory, "partial-killed"), 0, 0);
    process.env.PIP_FAILS = "1";
    const failure = await ensureSparkEnvironment("run", () => {}).catch(String);
    expect(failure).to.match(/^LakeError: Python could not install PySpark\. Check.*\n {2}No matching distribution$/);
    expect(readdirSync(directory)).to.eql(["partial-running"]);
  });

  it("caches a jar only if it has the pinned checksum", async () => {
    const jarDirectory = join(mockPath({ java: IVY }), "..", "jars");
    const fetchWith = (sha256: string) => fetchJar("/env/bin/python", { coordinates: "g:a:1", sha256 }, () => {});
    expect(await fetchWith("00").catch(String)).to.include(`g:a:1 has SHA-256 ${ABC_SHA256}, but 00 is expected.`);
    expect(readdirSync(jarDirectory)).to.eql([]);
    expect(await fetchWith(ABC_SHA256)).to.equal(join(jarDirectory, "a-1.jar"));
  });
});
