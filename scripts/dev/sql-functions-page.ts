/** Writes docs/sql-functions.md from the table of functions: `npm run docs:sql`. */
import { writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { getPackagePath } from "../../src/common/directories";
import { isSupportedOnAthena } from "../../src/sql/athena";
import { CATEGORIES, FUNCTIONS } from "../../src/sql/functions";
import type { FunctionGroup } from "../../src/sql/functions/define";
import { SPARK_ONLY } from "../../src/sql/functions/spark-only";

export const PAGE_PATH = getPackagePath("docs", "sql-functions.md");

const INTRODUCTION = `
<!-- Generated from src/sql/functions by \`npm run docs:sql\`. -->

# SQL functions

\`\`\`sql
select to_date(day, 'dd/MM/yyyy') as day,         -- invalid text fails the table
       try_to_date(day, 'dd/MM/yyyy') as maybe_day -- invalid text becomes null
from shop.orders
\`\`\`

The DuckDB engine runs the ${FUNCTIONS.size} Spark SQL functions on this page, aliases included. Each has the result and
the type that it has in Spark 4.1, in ANSI mode and in UTC. Invalid input and overflow are errors. A \`try_\` function
returns null instead, and so does \`get\` for an index out of bounds. Every function has
[cases](../tests/sql-cases/README.md) that run on both engines. Operators, casts and query forms are in
[SQL syntax](sql-syntax.md).

Where the DuckDB engine cannot compute Spark's result, it reports the feature by name. It _refuses_ a form before
running, or _fails on_ the unsupported value. The limits below apply to the DuckDB engine alone: the same SQL deploys,
and runs locally with \`datalake run --engine spark\`.`;

const NOTES = String.raw`
## Regular expression patterns

A pattern is a literal in the syntax of Java. Classes, groups, named groups, alternatives, greedy and lazy quantifiers,
anchors, '\Q...\E', '\p{L}' and similar classes, '(?i)' and '(?s)' are translated.

- Refused: lookahead and lookbehind, backreferences, possessive quantifiers, atomic groups, classes inside classes,
  other flags, '\B', '\R', counts above 1000, and repeating a group that can be empty.
- Fails on '\b' in text with non-ASCII letters, and on '$' where it would match before a last line break.

## Datetime patterns

A pattern is a literal. Names of months and days are in English.

| Use | Fields |
| --- | --- |
| Formatting | every field but 'F', and quoted text |
| Parsing | 'y' 'M' 'L' 'd' 'D' 'H' 'h' 'a' 'm' 's' 'S' 'X' 'x' 'Z', quoted text, and '[optional]' parts |

Text that does not match the pattern is an error; 'try_to_date' and 'try_to_timestamp' return null. Adjacent
numeric fields need a fixed width, as in 'yyyyMMdd'. Parsing and formatting fail on a year before 1 or after 9999.

## JSON documents

Strings in single quotes are read, as in Spark, and a document that is truncated or malformed gives null. The engine
fails on invalid JSON that Spark may read in part, such as a document followed by other text.

'from_json' and 'to_json' take the options 'dateFormat', 'timestampFormat', 'ignoreNullFields' and 'mode', as a 'map' of
literals. Any other option that would change the result is refused.

## Large values

'sequence', 'repeat', 'space', 'lpad', 'rpad', 'replace', 'format_string', 'array_repeat' and 'array_insert' fail if their values
for one batch of rows (up to 2,048) would pass the memory limit. 'DATALAKE_MEMORY_LIMIT' raises it. A value that grows
inside a lambda, as where 'aggregate' doubles a string at each step, is not checked, and can take all the memory there is.

## What SQL leaves open

These can differ between the engines, as they can between two runs of Spark on a cluster.

- **Row order** without 'ORDER BY', and so 'first', 'last', 'any_value' and the order within 'collect_list',
  'collect_set' and 'listagg'. Wrap the arrays in 'sort_array', and give 'listagg' a 'WITHIN GROUP' order.
- **Ties** in 'row_number', 'ntile', 'lag', 'lead', 'min_by', 'max_by', 'mode' and 'LIMIT'. Order by a unique key too.
  'mode(x, true)' returns the smallest of tied values.
- **The last digits of sums of doubles**, which depend on the order of adding: 'sum', 'avg', 'stddev', 'corr' and similar
  functions. Sums of integers and decimals are exact; keep money in decimals.
- **An error in an operand that is not needed.** In 'a + cast(s as int)', Spark skips the cast where 'a' is null. The
  DuckDB engine may evaluate it, and fail. Guard it with 'CASE', or use 'try_cast'.
- **An overflow partway through 'sum'.** Spark fails if a running total of integers overflows, which depends on row
  order. The DuckDB engine fails only if the final total does.
- **'percentile_approx' of 5,000 values or more**, or half of a stated accuracy. The DuckDB engine gives the exact
  percentile; Spark gives a value whose rank is within the error that it promises, and which one depends on row order.

These come from the libraries under each engine.

- **The last digit of 'exp', 'pow', logarithms and trigonometry.** Java and C each promise only a near result. The
  cases hold them equal to 13 digits.
- **The sign of zero.** Where '0.0' and '-0.0' meet, as in 'min' or 'array_distinct', either may be kept.
- **Characters added to Unicode after version 13**, which '\p{...}' may class differently.`.replaceAll("'", "`");

const formatNames = (names: string[]): string =>
  names
    .toSorted()
    .map((name) => `\`${name}\``)
    .join(", ");

function renderSection(heading: string, group: FunctionGroup): string {
  const entries = Object.entries(group).flatMap(([names, { limits = "" }]) =>
    names.split(" ").map((name) => ({ name, limits })),
  );
  const groups = new Map(
    Map.groupBy(entries, ({ limits }) => limits)
      .entries()
      .map(([limits, same]) => [limits, same.map(({ name }) => name)]),
  );
  const limited = [...groups].flatMap(([limits, names]) => (limits ? [`- ${formatNames(names)}: ${limits}`] : []));
  return [`## ${heading}`, formatNames(groups.get("") ?? []), limited.join("\n")].join("\n\n");
}

export async function renderSqlFunctionsPage(): Promise<string> {
  const sparkOnly = `## On Spark only

A table that uses one of these needs its columns declared, and \`--engine spark\` to run locally.

${formatNames([...SPARK_ONLY.keys()])}`;
  const inViews = `## In views

Views and named queries are translated for Athena, and can use these. Some need literal patterns, formats or positions.

${formatNames([...FUNCTIONS.keys()].filter(isSupportedOnAthena))}`;
  const sections = Object.entries(CATEGORIES).map(([heading, group]) => renderSection(heading, group));
  const markdown = [INTRODUCTION, ...sections, sparkOnly, inViews, NOTES].join("\n\n");
  return format(markdown, { ...(await resolveConfig(PAGE_PATH)), parser: "markdown", proseWrap: "always" });
}

if (require.main === module) void renderSqlFunctionsPage().then((page) => writeFileSync(PAGE_PATH, page));
