#!/usr/bin/env node
import { CommanderError } from "commander";
import { EXIT_FAILURE, EXIT_USAGE, formatError } from "./errors";
import { logInfo } from "./output";
import { createProgram } from "./program";

// A consumer that closes the pipe early, such as `head`, is not a failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

createProgram()
  // The cache pays off for the modules that a command loads, and not for `--help`.
  .hook("preAction", () => void process.getBuiltinModule("node:module").enableCompileCache())
  .parseAsync()
  .catch((error: unknown) => {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
      return;
    }
    logInfo(`error: ${formatError(error)}`);
    process.exitCode = EXIT_FAILURE;
  });
