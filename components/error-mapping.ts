import { withErrorContext } from "../src/common/errors";

/** Runs `action`, and adds a component's label and one of its tables to the context of a LakeError. */
export function withTableContext<T>(component: string, name: string, action: () => T): T {
  return withErrorContext(component, () => withErrorContext({ kind: "table", name }, action));
}

/** Lets lake.yaml add source locations to the errors of a component, including those thrown during finalization. */
type ErrorMapper = (error: unknown) => unknown;

let currentMapper: ErrorMapper = (error) => error;

export function getErrorMapper(): ErrorMapper {
  return currentMapper;
}

/** Applies `mapError` to the errors of `action`, and of each action that it passes to `Finalizer.defer`. */
export function withErrorMapper<T>(mapError: ErrorMapper, action: () => T): T {
  const outerMapper = currentMapper;
  currentMapper = mapError;
  try {
    return action();
  } catch (error) {
    throw mapError(error);
  } finally {
    currentMapper = outerMapper;
  }
}
