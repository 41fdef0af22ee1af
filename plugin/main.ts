/**
 * The source plugin that `pulumi package add` takes. It exports nothing: Pulumi would otherwise derive a schema from the
 * classes, and its analyzer rejects the unions that their arguments use.
 */
import { provider } from "@pulumi/pulumi";
import { isLakeError } from "../src/common/errors";
import { createLakeProvider } from "./provider";

// The plugin server prints the stack of an unhandled rejection, even for a LakeError.
process.prependListener("unhandledRejection", (error) => {
  if (isLakeError(error)) error.stack = error.message;
});

void provider.main(createLakeProvider(), process.argv.slice(2));
