import { computeDigest } from "../../common/digest";
import { type Expression, serializeWithoutPositions } from "../parser/ast";
import type { Origin, RowOrigin } from "./origins";

const CHILD_KEYS = new Set(["operands", "filter", "over", "body", "qualifier"]);

/** Serializes `node` without its children and positions. */
const serializeNode = (node: Expression): string =>
  serializeWithoutPositions(
    Object.entries(node).filter(([key, value]) => value && !CHILD_KEYS.has(key) && key !== "pos" && key !== "span"),
  );

/** Computes digests that are equal for values that two statements compute identically, regardless of aliases. */
export class Digests {
  private readonly cache = new Map<Origin | RowOrigin, string>();

  /** `statement` is hashed in place of any part that the compiler cannot analyze. */
  constructor(private readonly statement: string) {}

  compute(origin: Origin | RowOrigin): string {
    const cache = this.cache.get(origin) ?? computeDigest([JSON.stringify(this.getParts(origin))]);
    this.cache.set(origin, cache);
    return cache;
  }

  private getParts(origin: Origin | RowOrigin): unknown[] {
    const all = (parts: (Origin | RowOrigin)[] = []): string[] => parts.map((part) => this.compute(part));
    if ("clause" in origin) {
      return [
        origin.clause,
        origin.unknown ? this.statement : origin.label,
        all(origin.inputs),
        all(origin.conditions),
      ];
    }
    const { kind, label, node, operands, conditions, rows } = origin;
    if (kind === "unknown") return [this.statement];
    return [kind, label, node && serializeNode(node), all(operands), all(conditions), rows && this.compute(rows)];
  }
}
