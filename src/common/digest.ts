import { hash } from "node:crypto";

/** 128 bits of the SHA-256 of some lines. Manifests hold these, so the Python runtime computes the same. */
export function computeDigest(lines: readonly string[]): string {
  return hash("sha256", lines.join("\n")).slice(0, 32);
}
