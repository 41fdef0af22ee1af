/**
 * A merge as SQL. For each key, the changes compete with the stored row or its tombstone, and the first in the order of
 * `prefer` wins. So neither the order in which changes arrive nor a batch that comes twice can alter the outcome.
 */
import { findColumn, getNames } from "../columns";
import type { Merge } from "../declarations";
import { withExpressionSpans } from "../expressions";
import { LakeError, withErrorContext } from "../../common/errors";
import type { Column, MergePlan, SortKey, SqlStatement } from "../plan";
import { CHANGES, MATCHED, STORED, TOMBSTONES, WINNERS } from "../../common/names";
import { quoteSparkName } from "../../common/quoting";
import { canonicalText, parenthesizeSql } from "../../sql";
import { buildNotNullCondition, formatColumnList, type Check } from "./checks";
import { checkComparableRows, parseSortKey } from "./layout";

const IS_EFFECTIVE = "_new and not _known";

export class MergePlanner {
  readonly key: string[];
  readonly prefer: SortKey[];
  readonly tombstoneColumns: Column[];

  constructor(
    private readonly columns: Column[],
    private readonly declaration: Merge,
  ) {
    checkComparableRows("merge", columns);
    this.key = [...new Set(declaration.key.map((name) => findColumn(columns, name, ["merge", "key"]).name))];
    this.prefer = declaration.prefer?.map((text) => parseSortKey(columns, text, ["merge", "prefer"])) ?? [];
    const inexact = columns.find(({ name, type }) => this.key.includes(name) && /float|double|</.test(type));
    if (inexact) {
      throw new LakeError({
        code: "type-mismatch",
        path: ["merge", "key"],
        value: inexact.name,
        message: `"${inexact.name}" is ${inexact.type}, which cannot identify a row.`,
        hint: "Cast it to a string, an integer or a decimal.",
      });
    }
    // A tombstone stores only the key and `prefer` columns of a deleted row.
    const tombstoneNames = [...this.key, ...this.prefer.map(({ column }) => column)];
    this.tombstoneColumns = columns.filter(({ name }) => tombstoneNames.includes(name));
  }

  plan(compile: (sql: string) => SqlStatement): MergePlan {
    const { key, prefer, tombstoneColumns } = this;
    withErrorContext({ path: ["merge", "deleteWhen"] }, () =>
      withExpressionSpans(
        this.declaration.deleteWhen,
        `select 1 from ${CHANGES} where ${this.deleteCondition}`,
        compile,
      ),
    );
    const effective = `(select * from ${WINNERS} where ${IS_EFFECTIVE})`;
    const compileUpdate = (table: string, columns: Column[], condition: string): SqlStatement =>
      compile(`select ${formatColumns(columns)} from ${this.buildKeyJoin(table, "anti", effective)}
union all select ${formatColumns(columns)} from ${WINNERS} where ${IS_EFFECTIVE} and ${condition}`);
    return {
      key,
      prefer,
      deleteWhen: this.declaration.deleteWhen && canonicalText(this.declaration.deleteWhen),
      tombstoneColumns,
      matched: compile(`select * from ${this.buildKeyJoin(STORED, "semi", CHANGES)}`),
      winners: compile(this.buildWinnersSql()),
      touched: compile(`select distinct _file from ${this.buildKeyJoin(MATCHED, "semi", effective)}`),
      rows: compileUpdate(STORED, this.columns, "not _deleted"),
      tombstones: compileUpdate(TOMBSTONES, tombstoneColumns, "_deleted"),
    };
  }

  buildChecks(): Check[] {
    const { key } = this;
    const columnList = formatColumns(this.tombstoneColumns);
    const buildTiesSql = (having: string): string =>
      `select ${columnList} from ${WINNERS} where ${buildNotNullCondition(key)} group by ${columnList} having ${having} order by ${formatColumnList(key)}`;
    const hint = 'Add a tie-breaking column to "prefer"';
    const createCheck = (name: string, explanation: string, failedRowsSql: string): Check => ({
      name: `${name} (${key.join(", ")})`,
      severity: "error",
      explanation,
      failedRowsSql,
      key,
    });
    return [
      createCheck(
        "merge key is not null",
        "changes with a null in the key. Replace the null, or filter them out",
        `select * from ${CHANGES} where not (${buildNotNullCondition(key)})`,
      ),
      createCheck(
        "no tie among changes",
        `keys with differing changes that tie. ${hint}`,
        buildTiesSql("count_if(_new) > 1"),
      ),
      {
        ...createCheck(
          "no tie with a stored row",
          `keys whose change differs from the stored row and ties with it. ${hint}`,
          buildTiesSql("count_if(_new) = 1 and count_if(not _new) > 0"),
        ),
        unlessEdited: true,
      },
    ];
  }

  /** Selects the distinct rows that rank first for each key: one row, unless there is a tie. */
  private buildWinnersSql(): string {
    const columnList = formatColumns(this.columns);
    const buildTombstoneList = (buildDeletedValue: (column: Column) => string): string =>
      this.columns
        .map((column) =>
          this.tombstoneColumns.includes(column)
            ? quoteSparkName(column.name)
            : `${buildDeletedValue(column)} as ${quoteSparkName(column.name)}`,
        )
        .join(", ");
    const order = this.prefer.map(
      ({ column, descending, nullsFirst }) =>
        `${quoteSparkName(column)} ${descending ? "desc" : "asc"} nulls ${nullsFirst ? "first" : "last"}`,
    );
    const rank =
      order.length > 0 ? `rank() over (partition by ${formatColumnList(this.key)} order by ${order.join(", ")})` : "1";
    return `with changes as (select *, coalesce(${this.deleteCondition}, false) as _deleted from ${CHANGES}),
candidates as (
  select ${buildTombstoneList(({ name }) => `if(_deleted, null, ${quoteSparkName(name)})`)}, _deleted, true as _is_new from changes
  union all select ${columnList}, false, false from ${MATCHED}
  union all select ${buildTombstoneList(({ type }) => `cast(null as ${type})`)}, true, false from ${this.buildKeyJoin(TOMBSTONES, "semi", CHANGES)})
select ${columnList}, _deleted, bool_or(_is_new) as _new, bool_or(not _is_new) as _known
from (select *, ${rank} as _rank from candidates) ranked where _rank = 1 group by ${columnList}, _deleted`;
  }

  private get deleteCondition(): string {
    return parenthesizeSql(this.declaration.deleteWhen ?? "false");
  }

  private buildKeyJoin(table: string, join: "semi" | "anti", otherTable: string): string {
    const conditions = this.key.map(quoteSparkName).map((column) => `mine.${column} = other.${column}`);
    return `${table} mine left ${join} join ${otherTable} other on ${conditions.join(" and ")}`;
  }
}

const formatColumns = (columns: readonly Column[]): string => formatColumnList(getNames(columns));
