/** Quotes one argument of a command that the user can paste into a POSIX shell. */
export function quoteShellArgument(argument: string): string {
  return /^[\w./=:-]+$/.test(argument) ? argument : `'${argument.replaceAll("'", "'\\''")}'`;
}
