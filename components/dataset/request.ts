import type { ReadRequest } from "../../src/readers/model";
import { readOptionsShape } from "../../src/readers/options-schema";
import { listColumns } from "../../src/planner/columns";
import { formatType, parseType } from "../../src/common/data-types";
import { withErrorContext } from "../../src/common/errors";
import type { CatalogedDatasetArgs } from "./args";

/** Selects the arguments of a dataset that affect how its files are read. */
export function buildReadRequest(args: CatalogedDatasetArgs): ReadRequest {
  const options = Object.fromEntries(Object.entries(args).filter(([name]) => Object.hasOwn(readOptionsShape, name)));
  const declared = args.columns && listColumns(args.columns);
  const columns = declared?.map(({ name, type, description }) => ({
    name,
    type: withErrorContext({ path: ["columns", name] }, () => formatType(parseType(type))),
    comment: description,
  }));
  return { path: args.path ?? args.table, options, columns, partitionBy: args.partitionBy };
}
