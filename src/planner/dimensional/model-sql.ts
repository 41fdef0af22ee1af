/**
 * The definition digest of a model's table hashes its generated SQL, aliases included, and a changed digest rebuilds
 * incremental tables. So the hashed text is a stored format. Where that text would fail or give other rows under ANSI
 * semantics, the table runs another variant, which gives the rows that the hashed text gave without ANSI.
 */
export type SqlVariant = "executed" | "hashed";

export type ModelSql = (variant: SqlVariant) => string;

/** Returns the `sql` and `hashedSql` of a TableBuildSpec. */
export function renderVariants(build: ModelSql): { sql: string; hashedSql?: string } {
  const [sql, hashedSql] = [build("executed"), build("hashed")];
  return sql === hashedSql ? { sql } : { sql, hashedSql };
}
