/** Builds request URLs. A record's values are percent-encoded, so they cannot change a URL's structure. */
import { LakeError } from "../../common/errors";
import { type HttpSourcePlan, type HttpTablePlan, joinUrl } from "../../planner/http-sources/model";
import { renderRunDate, renderTemplate } from "../../planner/http-sources/template";

export function buildFirstUrl(
  source: HttpSourcePlan,
  table: HttpTablePlan,
  runDate: string,
  fields: Map<string, string>,
): string {
  const getValue = (name: string): string => renderRunDate(name, runDate) ?? fields.get(name) ?? "";
  // The run date is not encoded, because its format may contain slashes.
  const path = renderTemplate(table.path, (name) => renderRunDate(name, runDate) ?? encodeComponent(getValue(name)));
  if (/(^|\/)\.\.?(\/|$)/.test(path)) {
    const message = `it expands to ${path}, which has a relative segment.`;
    throw new LakeError({ code: "invalid-argument", path: ["path"], message, hint: "Pass such a value in query." });
  }
  const query = Object.entries({ ...source.query, ...table.query }).flatMap(([name, values]) =>
    [values].flat().map((value) => formatParameter(name, renderTemplate(String(value), getValue))),
  );
  const url = new URL(joinUrl(source.baseUrl, path));
  url.search = query.join("&");
  return url.href;
}

export function withParameter(baseUrl: string, name: string, value: string): string {
  const url = new URL(baseUrl);
  // The other parameters keep their encoding, because a link may be signed.
  const pairs = url.search.slice(1).split("&");
  const otherPairs = pairs.filter((pair) => pair && !new URLSearchParams(pair).has(name));
  url.search = [...otherPairs, formatParameter(name, value)].join("&");
  return url.href;
}

function formatParameter(name: string, value: string): string {
  return `${encodeComponent(name)}=${encodeComponent(value)}`;
}

/** encodeURIComponent throws on a lone surrogate. */
function encodeComponent(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}
