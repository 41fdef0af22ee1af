/** The errors of `--remote` that need no mock of an AWS service. */
import { expect } from "chai";
import { rejects } from "node:assert/strict";
import { mock } from "node:test";
import { setTimeout } from "node:timers/promises";
import { AwsClients } from "../../../src/aws/clients";
import { queryRemote } from "../../../src/aws/query";
import { readState } from "../../../src/aws/stack/state";
import { S3FileIO } from "../../../src/aws/storage/s3-file-io";
import { createTempDirectory } from "../../support/files";
import { getErrorMessage } from "../../support/lakes";

describe("an error of a remote command", () => {
  const { PATH } = process.env;
  afterEach(() => void (process.env.PATH = PATH));

  it("names a table that two lakes declare", async () => {
    const lake: any = { catalog: new Map([["raw.t", []]]), plan: { jobs: [] } };
    expect(await getErrorMessage(queryRemote([lake, lake], "select 1 from raw.t", {} as any))).to.equal(
      "raw.t is in more than one lake. Choose one with --lake.",
    );
  });

  it("is not attributed to AWS if the disk is full", async () => {
    const { s3 } = new AwsClients({ id: "123456789012", region: "us-east-1", partition: "aws" });
    const error = Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC" });
    s3.middlewareStack.add(() => () => Promise.reject(error), { step: "build" });
    using fileIO = new S3FileIO(s3, "key");
    await rejects(fileIO.getLocalPaths(["s3://lake/a"]), (thrown) => thrown === error);
  });

  it("is not attributed to the stack if Pulumi cannot be started", async () => {
    const directory = createTempDirectory({ pulumi: "a file that is not executable" });
    process.env.PATH = directory;
    await rejects(readState(directory, "dev", String), { code: "EACCES" });
  });

  it("leaves no download pending or queued", async () => {
    let pendingCount = 0;
    const send = mock.fn(async ({ input }) => {
      if (input.Key === "0") throw new Error("the download failed");
      pendingCount++;
      await setTimeout(10);
      pendingCount--;
    });
    using fileIO = new S3FileIO({ send } as any, "key");
    const locations = Array.from({ length: 100 }, (_, index) => `s3://lake/${index}`);
    await rejects(fileIO.getLocalPaths(locations), { message: "the download failed" });
    expect(pendingCount).to.equal(0);
    expect(send.mock.callCount()).to.be.below(locations.length);
  });
});
