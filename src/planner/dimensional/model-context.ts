/** The state that the tables of one model share. */
import type { Column } from "../plan";
import type { Catalog } from "../../sql";
import type { KeyScheme } from "./keys";

export interface Dimension {
  table: string;
  kind: "plain" | "history" | "calendar";
  surrogate: string;
  surrogateType: string;
  key: Column[];
  attributes: Column[];
}

export interface ModelContext {
  catalog: Catalog;
  /** Returns the tables that `sql` reads, directly or through views. */
  listInputTables(sql: string): string[];
  unknownLabel: string;
  keys: KeyScheme;
  /** Finds a dimension by the name that a reference gives it. */
  findDimension(name: string): Dimension;
}
