/** Reads the public API out of the source: each export of the package's entries, with its members and comments. */
import ts from "typescript";
import { getPackagePath } from "../../../src/common/directories";
import { loadModule } from "./load-module";

export interface Member {
  name: string;
  /** A type, or a function's parameters and result. */
  type: string;
  optional: boolean;
  description: string;
  default?: string;
}

export interface ApiItem {
  name: string;
  kind: "class" | "interface" | "type" | "function" | "constant";
  /** What it extends, is an alias of, or is called with. */
  signature: string;
  description: string;
  members: Member[];
}

const ENTRY_FILES = { components: "components/index.ts", testing: "src/testing/index.ts" };

export type EntryPoint = keyof typeof ENTRY_FILES;

export function readPublicApi(entry: EntryPoint): ApiItem[] {
  const { checker, module } = loadModule(getPackagePath(ENTRY_FILES[entry]), { noLib: true });
  return checker
    .getExportsOfModule(module)
    .map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return describeExport(symbol.name, target.declarations?.[0] as ts.Declaration);
    })
    .sort((a, b) => a.name.localeCompare(b.name, "en"));
}

function describeExport(name: string, node: ts.Declaration): ApiItem {
  const item = { name, description: getComment(node), members: [] };
  if (ts.isTypeAliasDeclaration(node)) return { ...item, kind: "type", signature: printNode(node.type) };
  if (ts.isVariableDeclaration(node)) return { ...item, kind: "constant", signature: printNode(node.initializer) };
  if (ts.isFunctionDeclaration(node)) return { ...item, kind: "function", signature: formatSignature(node) };
  if (!ts.isClassDeclaration(node) && !ts.isInterfaceDeclaration(node))
    throw new Error(`The reference cannot describe the export ${name}.`);
  return {
    ...item,
    kind: ts.isClassDeclaration(node) ? "class" : "interface",
    signature: node.heritageClauses?.flatMap(({ types }) => types.map(printNode)).join(", ") ?? "",
    members: [...node.members].filter(isPublic).flatMap((member) => describeMember(member)),
  };
}

function isPublic(member: ts.ClassElement | ts.TypeElement): boolean {
  const isHidden = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !isHidden && !/^(#|__)/.test(member.name?.getText() ?? "") && getTag(member, "internal") === undefined;
}

/** Describes the member and, if its type is a documented object literal, the members of that. */
function describeMember(member: ts.ClassElement | ts.TypeElement, parent = ""): Member[] {
  const { type, questionToken } = member as ts.PropertySignature;
  const isStatic = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static;
  const name = (isStatic ? "static " : parent) + (member.name?.getText() ?? "constructor");
  const own = {
    name,
    optional: questionToken !== undefined,
    description: getComment(member),
    default: getTag(member, "default"),
  };
  if (ts.isFunctionLike(member) && !ts.isGetAccessor(member)) return [{ ...own, type: formatSignature(member) }];
  const isDocumentedObject =
    type && ts.isTypeLiteralNode(type) && type.members.some((inner) => getComment(inner) !== "");
  if (!isDocumentedObject) return [{ ...own, type: printNode(type) }];
  return [{ ...own, type: "object" }, ...type.members.flatMap((inner) => describeMember(inner, `${name}.`))];
}

function formatSignature({ parameters, type }: ts.SignatureDeclaration): string {
  const listed = parameters.map((parameter) => {
    const name = ts.isIdentifier(parameter.name) ? parameter.name.text : "options";
    const optional = parameter.questionToken || parameter.initializer ? "?" : "";
    return name + optional + (parameter.type ? `: ${printNode(parameter.type)}` : "");
  });
  return `(${listed.join(", ")})${type ? `: ${printNode(type)}` : ""}`;
}

const printer = ts.createPrinter({ removeComments: true });

const collapseWhitespace = (text = ""): string => text.replace(/\s+/g, " ").trim();

function printNode(node?: ts.Node): string {
  return node
    ? collapseWhitespace(printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())).replaceAll("; }", " }")
    : "";
}

function getComment(node: ts.Node): string {
  return ts.getTextOfJSDocComment(ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.comment)?.trim() ?? "";
}

function getTag(node: ts.Node, name: string): string | undefined {
  const tag = ts.getJSDocTags(node).find(({ tagName }) => tagName.text === name);
  return tag && collapseWhitespace(ts.getTextOfJSDocComment(tag.comment));
}
