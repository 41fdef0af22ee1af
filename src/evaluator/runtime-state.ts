import { disconnectSync } from "@pulumi/pulumi/runtime/settings";
import * as state from "@pulumi/pulumi/runtime/state";

/** Pulumi runs the inline programs of its Automation API with this function, which its declarations omit. */
const { withLocalStorage } = state as { withLocalStorage<T>(action: () => T): T };

/** Runs `action` with a project, stack, config and monitor of its own, so that the caller's mocks keep working. */
export function withIsolatedRuntime<T>(action: () => Promise<T>): Promise<T> {
  return withLocalStorage(async () => {
    const stackResource = Object.getOwnPropertyDescriptor(globalThis, "stackResource");
    try {
      return await action();
    } finally {
      // The SDK also keeps global references to the monitor and to the stack.
      disconnectSync();
      Reflect.deleteProperty(globalThis, "stackResource");
      if (stackResource) Object.defineProperty(globalThis, "stackResource", stackResource);
    }
  });
}
