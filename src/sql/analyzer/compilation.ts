import { type DataType, parseType } from "../../common/data-types";
import type { Column } from "../../common/data-types";
import type { Dialect } from "../dialect";
import type { Origin } from "../lineage/origins";
import { type UnsupportedCause, UnsupportedSqlError } from "../errors";
import type { Expression, Identifier, QueryBody, TableReference } from "../parser/ast";
import { stripQuotedText, type Value, VOID } from "../values";
import { attributeErrors, type ErrorSource } from "../runtime-errors";
import { getErrorSource } from "./error-source";

/** The columns of each table and view, by logical name. */
export type Catalog = ReadonlyMap<string, readonly Column[]>;

/** A placeholder for an unsupported expression. `sql` is never run; it only distinguishes expressions. */
export const createPlaceholder = (sql: string, type?: DataType): Value => ({ type: type ?? VOID, sql, untyped: !type });

const MAX_NAME_PREFIX_LENGTH = 24;
const GENERATED_NAME = /\b[a-z]\w*__\d+\b/g;

/** The names from `Compilation.generateName` that this SQL uses. */
export const findGeneratedNames = (sql: string): string[] => stripQuotedText(sql).match(GENERATED_NAME) ?? [];

export const isColumnReference = (sql: string): boolean => /^[a-z]\w*__\d+$/.test(sql);

const parsedTypes = new Map<string, DataType>();

export function getColumnType(column: Column): DataType {
  const type = parsedTypes.get(column.type) ?? parseType(column.type);
  parsedTypes.set(column.type, type);
  return type;
}

/** The state of the compilation of one statement. */
export class Compilation {
  /** The first feature that the dialect lacks. Compilation continues past it, to check the rest. */
  unsupported?: { feature: string; hint?: string; pos: number };
  /** The body of the outermost query. */
  root?: QueryBody;
  volatile = false;
  usesRunDate = false;
  /** The offset of the first clause that groups rows by a collated string. */
  collatedGroupingPos?: number;
  /** For each table, the qualifiers that lead to its columns, by their offset. */
  readonly qualifiers = new Map<TableReference, Map<number, Identifier[]>>();
  /** Of each expression, as last compiled. */
  readonly origins = new Map<Expression, Origin>();
  /** By generated SQL: equal expressions must compile to equal text, so the first of them stands for all. */
  private readonly errorSources = new Map<string, ErrorSource>();
  private nameCount = 0;

  constructor(
    private readonly sql: string,
    readonly catalog: Catalog,
    readonly dialect: Dialect,
  ) {}

  /** Every column gets a name that is unique in the statement, so no engine's rules of scope can come into play. */
  generateName(hint = ""): string {
    const stem = /[a-z]\w*/.exec(hint.toLowerCase())?.[0].slice(0, MAX_NAME_PREFIX_LENGTH) ?? "c";
    return `${stem}__${++this.nameCount}`;
  }

  recordUnsupported(cause: UnsupportedCause, pos: number): void {
    this.unsupported ??= { ...(typeof cause === "string" ? { feature: cause } : cause), pos };
  }

  /** Makes the run-time errors in `sql` name `node`, unless they name one of its operands already. */
  attributeErrors(sql: string, node: Expression): string {
    return attributeErrors(sql, () => this.errorSources.getOrInsertComputed(sql, () => getErrorSource(this.sql, node)));
  }

  /** Runs `action`. After an UnsupportedSqlError, records it and returns the result of `fallback`. */
  catchUnsupported<T>(pos: number, action: () => T, fallback: (type?: DataType) => T): T {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof UnsupportedSqlError)) throw error;
      this.recordUnsupported({ feature: error.feature, hint: error.hint }, pos);
      return fallback(error.type);
    }
  }
}
