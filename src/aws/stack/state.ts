/** Reads a stack's resources from its state. That runs no program and calls no provider. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { LakeError } from "../../common/errors";

export interface StackResource {
  urn: string;
  type: string;
  protect?: boolean;
  /** It was replaced, and its deletion is pending. */
  delete?: boolean;
  inputs: { content?: string };
}

/** Pulumi marks a secret with this property and value. */
const SIGNATURE = "4dabf18193072939515e22adb298388d";
const SECRET = "1b47061264138c4ac30d75fd1eb44270";

/** Thrown on reading a value that is still encrypted. */
class EncryptedValueError extends Error {}

export const getResourceName = (urn: string): string => urn.split("::").slice(3).join("::");

/** Decryption requires the stack's passphrase or key, so it happens only if `read` accesses a secret. */
export async function readState<T>(cwd: string, stack: string, read: (resources: StackResource[]) => T): Promise<T> {
  try {
    return read(parseResources(await exportStack(cwd, stack)));
  } catch (error) {
    if (!(error instanceof EncryptedValueError)) throw error;
    return read(parseResources(await exportStack(cwd, stack, "--show-secrets")));
  }
}

function parseResources(state: string): StackResource[] {
  const { deployment } = JSON.parse(state, reviveSecret) as { deployment?: { resources?: StackResource[] } };
  return (deployment?.resources ?? []).filter((resource) => !resource.delete);
}

function reviveSecret(_: string, value: Record<string, string> | null): unknown {
  if (value?.[SIGNATURE] !== SECRET) return value;
  if (value.plaintext !== undefined) return JSON.parse(value.plaintext, reviveSecret);
  const throwEncrypted = (): never => {
    throw new EncryptedValueError();
  };
  return new Proxy({}, { get: throwEncrypted });
}

async function exportStack(cwd: string, stack: string, ...flags: string[]): Promise<string> {
  const args = ["stack", "export", `--stack=${stack}`, "--non-interactive", "--color=never", ...flags];
  try {
    return (await promisify(execFile)("pulumi", args, { cwd, maxBuffer: Infinity })).stdout;
  } catch (error) {
    const { code, stderr = "" } = error as { code?: unknown; stderr?: string };
    if (code === "ENOENT") {
      const message = "--remote reads the stack with the Pulumi CLI, which is not on PATH.";
      throw new LakeError({ code: "missing-prerequisite", message, hint: "Install it." });
    }
    // Any other code is a system error, not Pulumi's exit code.
    if (typeof code !== "number") throw error;
    if (/no stack named|stack .* not found/i.test(stderr)) throw createNotDeployedError(stack);
    const cause = /^error: (.*)/m.exec(stderr)?.[1] ?? stderr.trim().split("\n")[0];
    throw new LakeError({ code: "io-error", message: `Pulumi could not read the stack "${stack}": ${cause}` });
  }
}

export const createNotDeployedError = (stack: string): LakeError =>
  new LakeError({
    code: "not-deployed",
    message: `The stack "${stack}" has no deployed lake.`,
    hint: 'Run "pulumi up", or name another stack with --stack.',
  });
