/** Reports each source to `datalake fetch`, even if the program then fails because the source's columns are unknown. */
import type * as pulumi from "@pulumi/pulumi";
import type { Diagnostic } from "../../src/common/diagnostics";
import type { HttpSourcePlan } from "../../src/planner/http-sources/model";

export interface DeclaredSource {
  lake: string;
  plan: HttpSourcePlan;
  /** An absolute path. */
  directory: string;
  /** Set if the program provides one. */
  credential?: pulumi.Output<string>;
}

interface Listener {
  onDeclared(source: DeclaredSource): void;
  /** Receives the reason why a table's columns are unknown. */
  onUnplanned(diagnostics: readonly Diagnostic[]): void;
}

// Global, since the command and the program may each have their own copy of this package.
const LISTENER = Symbol.for("pulumi-datalake.sourceListener");

/** It applies for the rest of the process. */
export function setSourceListener(listener: Listener): void {
  Reflect.set(globalThis, LISTENER, listener);
}

/** Returns undefined unless the program is being evaluated for a fetch. */
export function getSourceListener(): Listener | undefined {
  return Reflect.get(globalThis, LISTENER) as Listener | undefined;
}
