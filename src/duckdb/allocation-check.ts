/**
 * DuckDB's memory limit does not cover what a function allocates, so `sequence` or `repeat` could exhaust memory.
 * Compiled SQL calls this function before it creates a large value. Each call checks one vector of rows.
 */
import { BOOLEAN, DOUBLE, type DuckDBConnection, DuckDBScalarFunction, VARCHAR } from "@duckdb/node-api";
import { encodeDiagnostic, MEMORY_LIMIT_HINT } from "./errors";

const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"];

const formatMegabytes = (bytes: number): string => `${Math.round(bytes / 1e6).toLocaleString("en")} MB`;

/** Registers for all connections `check_allocation(bytes, function)`, which returns true or fails the query. */
export async function registerAllocationCheck(connection: DuckDBConnection): Promise<void> {
  const setting = await connection.runAndReadAll("SELECT current_setting('memory_limit')");
  const [amount, unit = ""] = String(setting.value(0, 0)).split(" ");
  const limitBytes = Number(amount) * 1024 ** UNITS.indexOf(unit);
  connection.registerScalarFunction(
    DuckDBScalarFunction.create({
      name: "check_allocation",
      parameterTypes: [DOUBLE, VARCHAR],
      returnType: BOOLEAN,
      mainFunction(info, input, output) {
        const sizes = input.getColumnValues(0).map(Number);
        const totalBytes = sizes.reduce((sum, size) => sum + size, 0);
        if (totalBytes > limitBytes) {
          const functionName = String(input.getColumnVector(1).getItem(0));
          const message = `${functionName} would allocate ${formatMegabytes(totalBytes)}, and DuckDB may use ${formatMegabytes(limitBytes)}.`;
          const hint = `Check its arguments. ${MEMORY_LIMIT_HINT}`;
          info.setError(encodeDiagnostic({ code: "out-of-memory", message, hint }));
          return;
        }
        sizes.forEach((_, row) => output.setItem(row, true));
        output.flush();
      },
    }),
  );
}
