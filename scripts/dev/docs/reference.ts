/** The argument and config references, from the doc comments of the public API. */
import { code, definition, paragraphs, table } from "./markdown";
import { readPublicApi, type ApiItem, type EntryPoint, type Member } from "./public-api";
import { renderPythonHelper } from "./python-helper";

type Items = Map<string, ApiItem>;

const COMPONENTS = [
  "DataLake",
  "CatalogedDataset",
  "HttpSource",
  "ExistingDatabase",
  "GlueSparkJob",
  "DimensionalModel",
  "AthenaQueries",
  "Pipeline",
  "Crawler",
  "Lake",
];

const loadItems = (entry: EntryPoint): Items => new Map(readPublicApi(entry).map((item) => [item.name, item]));

const formatLink = (heading: string): string => `[${heading}](#${heading.toLowerCase().replaceAll(" ", "-")})`;

/** Each component, followed by the types that it is the first to use. */
export function renderReference(): string {
  const [items, testing] = [loadItems("components"), loadItems("testing")];
  const documented = new Set(COMPONENTS);
  const formatWithTypes = (name: string): string[] => {
    const item = items.get(name);
    if (!item || documented.has(name)) return [];
    documented.add(name);
    return [formatSection("###", item, items), ...getReferencedTypes(item, items).flatMap(formatWithTypes)];
  };
  const components = COMPONENTS.map((name) => {
    const item = items.get(name) as ApiItem;
    return paragraphs(
      formatSection("##", item, items),
      ...[`${name}Args`, ...getReferencedTypes(item, items)].flatMap(formatWithTypes),
    );
  });
  const others = {
    "Other exports": paragraphs(...[...items.keys()].flatMap(formatWithTypes)),
    Testing: paragraphs(
      "Import these from `pulumi-datalake/testing`.",
      ...[...testing.values()].map((item) => formatSection("###", item, testing)),
    ),
    "Python helper": renderPythonHelper(),
  };
  return paragraphs(
    [...COMPONENTS, ...Object.keys(others)].map(formatLink).join(" · "),
    ...components,
    ...Object.entries(others).map(([heading, text]) => `## ${heading}\n\n${text}`),
  );
}

export function renderConfig(): string {
  const items = loadItems("components");
  const keys = ["DataLakeArgs", "PipelineArgs"].flatMap((type) =>
    (items.get(type) as ApiItem).members
      .filter(({ name }) => type === "DataLakeArgs" || name === "schedule")
      .map((member) => [
        `[${code(member.name)}](reference.md#${type.toLowerCase()})`,
        member.description.replace(/\s+/g, " ").split(/(?<=\.) (?=[A-Z`\d])/)[0] ?? "",
        formatDefault(member) ?? "",
      ]),
  );
  return table(["Key", "Sets", "Default"], keys);
}

function findTypeNames(text: string, items: Items): string[] {
  return [...new Set(text.match(/(?<![.\w])[A-Z]\w+/g))].filter((name) => items.has(name));
}

function getReferencedTypes({ signature, members }: ApiItem, items: Items): string[] {
  return findTypeNames([signature, ...members.map(({ type }) => type)].join(" "), items);
}

function formatSeeAlso(text: string, items: Items): string {
  const names = findTypeNames(text, items);
  return names.length > 0 ? `See ${names.map(formatLink).join(", ")}.` : "";
}

function formatSection(level: string, { name, kind, signature, description, members }: ApiItem, items: Items): string {
  const head = paragraphs(`${level} ${name}`, description);
  if (kind === "type" || kind === "function") {
    return paragraphs(head, code(kind === "type" ? signature : name + signature), formatSeeAlso(signature, items));
  }
  const entries = members
    .filter((member) => member.name !== "constructor")
    .map((member) => formatMember(member, items));
  if (kind === "interface") {
    return paragraphs(head, signature && formatInheritance(signature, items), entries.join("\n"));
  }
  const args = items.has(`${name}Args`)
    ? `It takes ${formatLink(`${name}Args`)}, and has these fields and methods:`
    : "";
  return paragraphs(head, args, entries.join("\n"));
}

function formatInheritance(signature: string, items: Items): string {
  const names = signature.split(", ");
  return names.every((name) => items.has(name))
    ? `Also takes the keys of ${names.map(formatLink).join(" and ")}.`
    : `Also takes the keys of ${code(signature)}. ${formatSeeAlso(signature, items)}`;
}

function formatMember(member: Member, items: Items): string {
  const { name, type, optional, description } = member;
  const isMethod = type.startsWith("(") && !type.endsWith("[]");
  const [summary, ...details] = description.split("\n\n");
  const fallback = formatDefault(member);
  const notes = [fallback && `Default: ${fallback}.`, formatSeeAlso(type, items)].filter(Boolean).join(" ");
  return definition(
    isMethod ? name + type : `${name}${optional ? "?" : ""}: ${type}`,
    details.length > 0 ? paragraphs(summary, ...details, notes) : `${summary} ${notes}`.trim(),
  );
}

function formatDefault(member: Member): string | undefined {
  return member.default && (/^"[^"]*"$/.test(member.default) || parseLiteralDefault(member) !== undefined)
    ? code(member.default)
    : member.default;
}

/** The value of a default that is written as one, and not in words or with a placeholder. */
export function parseLiteralDefault(member: Member): unknown {
  try {
    return member.default?.includes("<") ? undefined : JSON.parse(member.default ?? "");
  } catch {
    return undefined;
  }
}
