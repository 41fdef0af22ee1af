/** The contract of every FileIO. */
import { expect } from "chai";
import { rejects } from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import type { FileIO } from "../../src/storage/file-io";

const SPECIAL_KEY = "city=São Paulo%2F+&/it's #1?.parquet";

/** `create` returns a FileIO and a new, empty directory. */
export function describeFileIOContract(title: string, create: () => { fileIO: FileIO; directory: string }) {
  describe(`${title}, as a FileIO`, () => {
    let fileIO: FileIO;
    let directory: string;
    beforeEach(() => void ({ fileIO, directory } = create()));

    const locate = (key: string) => `${directory}/${key}`;
    const readText = async (key: string) => (await fileIO.read(locate(key)))?.toString();
    const listKeys = async (location = directory, options = {}) =>
      (await fileIO.list(location, options)).map(({ key }) => key);
    const readLocalCopy = async (key: string) => readFileSync((await fileIO.getLocalPaths([locate(key)]))[0], "utf8");
    async function writeKeys(...keys: string[]) {
      for (const key of keys) await fileIO.write(locate(key), key);
    }

    it("reads what it wrote, and distinguishes an empty file from a missing one", async () => {
      const bytes = Buffer.from([0, 255, 10, 13]);
      await fileIO.write(locate("a/b/bytes"), bytes);
      await fileIO.write(locate("empty"), "");
      await writeKeys(SPECIAL_KEY);
      expect(await fileIO.read(locate("a/b/bytes"))).to.deep.equal(bytes);
      expect([await readText("empty"), await readText("missing")]).to.deep.equal(["", undefined]);
      expect(await readText(SPECIAL_KEY)).to.equal(SPECIAL_KEY);
    });

    it("lists files at any depth in key order, without those of a sibling that has the same prefix", async () => {
      await writeKeys("t/b", "t/a/z", "t/a.x", "t/_hidden", `t/${SPECIAL_KEY}`, "t2/c");
      expect(await listKeys(locate("t"))).to.deep.equal(["_hidden", "a.x", "a/z", "b", SPECIAL_KEY]);
      expect(await listKeys(locate("missing"))).to.deep.equal([]);
    });

    it("excludes files, and everything under an excluded directory", async () => {
      await writeKeys("data/x/a", "year=1/data", "b", "c");
      const exclude = (key: string) => key === "data" || key === "b";
      expect(await listKeys(directory, { exclude })).to.deep.equal(["c", "year=1/data"]);
    });

    it("changes a file's version when it is replaced, and only then", async () => {
      await writeKeys("a", "b");
      const [a, b] = await fileIO.list(directory);
      await fileIO.write(locate("a"), "replaced");
      const [replaced, unchanged] = await fileIO.list(directory);
      expect([replaced.version === a.version, unchanged]).to.deep.equal([false, b]);
      expect(replaced.modifiedAtMs).to.be.closeTo(Date.now(), 3_600_000);
    });

    it("moves a file over its target, and changes nothing if the source is missing", async () => {
      await writeKeys(SPECIAL_KEY, "target");
      expect(await fileIO.move(locate(SPECIAL_KEY), locate("new/directory/a"))).to.equal(true);
      expect(await fileIO.move(locate("new/directory/a"), locate("target"))).to.equal(true);
      expect(await fileIO.move(locate("new/directory/a"), locate("target"))).to.equal(false);
      expect([await listKeys(), await readText("target")]).to.deep.equal([["target"], SPECIAL_KEY]);
    });

    it("deletes files and directories, and ignores missing ones", async () => {
      await writeKeys("a/1", "a/2", SPECIAL_KEY, "b/c/1", "b/_d", "b2/1");
      await fileIO.delete(directory, ["a/1", "missing/1", SPECIAL_KEY]);
      await fileIO.delete(directory, []);
      await fileIO.deleteDirectory(locate("b"));
      await fileIO.deleteDirectory(locate("missing"));
      expect(await listKeys()).to.deep.equal(["a/2", "b2/1"]);
    });

    it("provides local paths that end with the keys, in order", async () => {
      const keys = ["b/a", SPECIAL_KEY, "a/a", "b/a"];
      await writeKeys(...keys);
      const paths = await fileIO.getLocalPaths(keys.map(locate));
      expect(paths.map((path) => readFileSync(path, "utf8"))).to.deep.equal(keys);
      expect(paths.map((path, index) => path.slice(-keys[index].length))).to.deep.equal(keys);
    });

    it("never provides an outdated local copy after its own changes", async () => {
      await writeKeys("a", "b");
      expect(await readLocalCopy("a")).to.equal("a");
      await fileIO.write(locate("a"), "written");
      expect(await readLocalCopy("a")).to.equal("written");
      await fileIO.move(locate("b"), locate("a"));
      expect(await readLocalCopy("a")).to.equal("b");
      await fileIO.delete(directory, ["a"]);
      expect((await fileIO.getLocalPaths([locate("a")])).map(existsSync)).to.deep.equal([false]);
    });

    it("stores a file that was written locally, unless writing it fails", async () => {
      const result = await fileIO.createFile(locate("new/a"), async (path) => (writeFileSync(path, "rows"), 7));
      expect([result, await readText("new/a"), await readLocalCopy("new/a")]).to.deep.equal([7, "rows", "rows"]);
      await rejects(
        fileIO.createFile(locate("new/b"), () => Promise.reject(new Error("query failed"))),
        /query failed/,
      );
      expect(await listKeys()).to.deep.equal(["new/a"]);
    });
  });
}
