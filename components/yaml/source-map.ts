/** Maps a diagnostic to the part of a declaration that it is about. */
import type { Diagnostic, ErrorContext, PropertyPath, SourceSpan } from "../../src/common/diagnostics";
import { qualifyTableName } from "../../src/planner/registry";
import { getValue, listPaths, type Mapping, type Path } from "./tree";

interface DeclarationTarget {
  path: Path;
  /** An index into the text at `path`. Without it, the target is the key. */
  offset?: number;
  /** Set if the declaration only names the SQL file that has the error. */
  sqlFileSpan?: SourceSpan;
}

/** The properties whose keys name tables, views or queries. */
const TABLE_MAPS = ["tables", "writes", "dimensions", "facts", "bridges", "views", "queries"];

/** `componentPath` is the path, in `declaration`, of the component that threw. */
export function findTarget(diagnostic: Diagnostic, declaration: unknown, componentPath: Path): DeclarationTarget {
  const { context = [], path: propertyPath = [], span, value } = diagnostic;
  const enterContext = (path: Path, scope: ErrorContext): Path => {
    if (typeof scope === "string") return path;
    if ("path" in scope) return followPath(declaration, path, scope.path);
    if (scope.kind === "check") return findBelow(declaration, path, (below) => below.at(-1) === scope.name);
    return findTable(declaration, componentPath, scope.name) ?? path;
  };
  const scopePath = context.reduce(enterContext, componentPath);
  const ownerPath = scopePath === componentPath ? findSettingOwner(declaration, scopePath, propertyPath) : scopePath;
  const parent = followPath(declaration, ownerPath, propertyPath);
  if (span && isInSql(span)) return findInSql(declaration, parent, span, value);
  // A value with no property is a column of the query, unless it is the table's own name.
  const { sql, sqlFile } = Object(getValue(declaration, parent)) as Mapping;
  if ((sql ?? sqlFile) && value !== undefined && propertyPath.length === 0 && value !== parent.at(-1)) {
    const text = typeof sql === "string" ? sql : "";
    const alias = [...text.matchAll(new RegExp(`(?<=\\bas\\s+\`?)${RegExp.escape(value)}\\b`, "gi"))].at(-1);
    return alias ? { path: [...parent, "sql"], offset: alias.index } : findInSql(declaration, parent, {}, value);
  }

  const isMatch = (path: Path): boolean => [path.at(-1), getValue(declaration, path)].includes(value);
  const path = value === undefined ? parent : findBelow(declaration, parent, isMatch);
  return { path, offset: value !== undefined && path.at(-1) === value ? undefined : 0 };
}

export function isInSql({ file, line }: SourceSpan): boolean {
  return file === undefined && line !== undefined;
}

/** Returns the path of the mapping that gives a job its setting `key`: its override, the job itself or the defaults. */
function findSettingOwner(declaration: unknown, componentPath: Path, [key]: PropertyPath): Path {
  const [section = "", name = ""] = componentPath;
  const owners = [["lake", "jobOverrides", name], componentPath, ["lake", "jobDefaults"]];
  const owner = owners.find((path) => getValue(declaration, [...path, String(key)]) !== undefined);
  return owner && ["jobs", "models"].includes(section) ? owner : componentPath;
}

/** Extends `start` by as many of `keys` as exist. */
function followPath(declaration: unknown, start: Path, [key, ...rest]: PropertyPath): Path {
  const path = [...start, String(key)];
  return key === undefined || getValue(declaration, path) === undefined ? start : followPath(declaration, path, rest);
}

/** Returns the shallowest matching path below `start`, or `start` itself. */
function findBelow(declaration: unknown, start: Path, isMatch: (path: Path) => boolean): Path {
  return listPaths(getValue(declaration, start), start).find(isMatch) ?? start;
}

function findTable(declaration: unknown, componentPath: Path, tableName: string): Path | undefined {
  const component = getValue(declaration, componentPath);
  const { database, zone } = Object(component) as Mapping;
  return listPaths(component, componentPath).find((path) => {
    const [map = "", key = ""] = path.slice(componentPath.length).slice(-2);
    return TABLE_MAPS.includes(map) && [key, qualifyTableName(key, String(database ?? zone))].includes(tableName);
  });
}

function findInSql(declaration: unknown, parent: Path, span: SourceSpan, token = ""): DeclarationTarget {
  const { line = 1, column = 1 } = span;
  const { sql, sqlFile } = Object(getValue(declaration, parent)) as Mapping;
  if (typeof sqlFile === "string") return { path: parent, sqlFileSpan: { file: sqlFile, line, column } };
  const path = sql ? [...parent, "sql"] : parent;
  const text = getValue(declaration, path);
  if (typeof text !== "string") return { path };

  const precedingLines = text.split("\n").slice(0, line - 1);
  const offset = precedingLines.reduce((sum, { length }) => sum + length + 1, column - 1);
  // An expression is analyzed inside a generated query, where its column differs from that in the declaration.
  return { path, offset: text.startsWith(token, offset) ? offset : Math.max(text.indexOf(token), 0) };
}
