import { createHash } from "node:crypto";

/** The documented formula for a bigint surrogate key, implemented without SQL. */
export function computeSurrogateKey(...parts: string[]) {
  const text = parts.map((part) => `${[...part].length}:${part}`).join("");
  return BigInt(`0x${createHash("md5").update(text).digest("hex").slice(0, 15)}`).toString();
}
