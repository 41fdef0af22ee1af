/** The command and arguments that run a TypeScript file in a process that cannot allocate more than this. */
export function getMemoryCappedCommand(megabytes: number, script: string, ...args: string[]): [string, string[]] {
  const node = [process.execPath, "--require", require.resolve("tsx/cjs"), script, ...args];
  return ["sh", ["-c", `ulimit -d ${megabytes * 1024} && exec "$@"`, "sh", ...node]];
}
