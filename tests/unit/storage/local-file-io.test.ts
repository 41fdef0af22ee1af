import { LocalFileIO } from "../../../src/storage/local-file-io";
import { describeFileIOContract } from "../../store/file-io";
import { createTempDirectory } from "../../support/files";

describeFileIOContract("the local disk", () => ({ fileIO: new LocalFileIO(), directory: createTempDirectory() }));
