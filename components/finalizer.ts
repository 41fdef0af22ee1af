import type { Plan } from "../src/planner/plan";
import type { LakePlanner } from "../src/planner/planner";
import { getErrorMapper, withErrorMapper } from "./error-mapping";

/** The phases of finalization, in order. The first two complete the plan, and the others receive it, frozen. */
interface PhaseArguments {
  /** Each dataset chooses between its original files and a Parquet copy, which depends on grants. */
  datasets: [];
  /** Each pipeline orders its tasks. */
  pipelines: [];
  /** Rules that span components. */
  checks: [plan: Plan];
  /** Resources and inputs that depend on the whole lake: policies, job documents, uploads and triggers. */
  resources: [plan: Plan];
}

type Phase = keyof PhaseArguments;

/**
 * Finalizes a lake after the program has declared it, so that the order of declarations does not matter.
 *
 * Pulumi has no hook for the end of a program, so finalization runs when the program first yields to the event loop.
 * Unlike an `apply`, that also happens in a preview, so actions may create resources. Declarations that follow an
 * `await` are finalized in the same way, into a new plan that extends the previous one.
 */
export class Finalizer {
  readonly #queues: Record<Phase, ((plan?: Plan) => void)[]> = {
    datasets: [],
    pipelines: [],
    checks: [],
    resources: [],
  };
  #isScheduled = false;

  constructor(
    private readonly planner: LakePlanner,
    private readonly onFinalized: (plan: Plan) => void,
  ) {}

  /**
   * Runs `action` in `phase`. If it fails, the result stays pending and the error becomes an unhandled rejection, which
   * Pulumi prints as it is. A rejected resource input would be printed with a stack trace.
   */
  defer<P extends Phase, T>(phase: P, action: (...args: PhaseArguments[P]) => T | Promise<T>): Promise<T> {
    const mapError = getErrorMapper();
    const { promise, resolve } = Promise.withResolvers<T>();
    this.#queues[phase].push((plan) => {
      const result = withErrorMapper(mapError, () => action(...([plan] as PhaseArguments[P])));
      Promise.resolve(result).then(resolve, (error: unknown) => Promise.reject(mapError(error)));
    });
    this.schedule();
    return promise;
  }

  /** Ensures that a finalization follows the current declaration. */
  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    // A tick that a microtask requests runs after all other microtasks and before any timer or I/O, so there is no race.
    void new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve))).then(() => this.#finalize());
  }

  #finalize(): void {
    this.#runPhase("datasets");
    this.#runPhase("pipelines");
    const { plan } = this.planner;
    this.#runPhase("checks", plan);
    this.#runPhase("resources", plan);
    this.#isScheduled = false;
    this.onFinalized(plan);
  }

  #runPhase(phase: Phase, plan?: Plan): void {
    for (const action of this.#queues[phase]) action(plan);
    this.#queues[phase] = [];
  }
}
