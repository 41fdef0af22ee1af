import { withRegexGroups } from "../../casts/from-text";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { nullValue, buildErrorSql, STRING, type Value } from "../../values";
import {
  buildValue,
  type FunctionGroup,
  isTryCall,
  getLiteralString,
  withNullFolding,
  defineScalar,
  defineTyped,
  getStringArg,
} from "../define";
import { matchesRegex, quoteString, rejectWhen, when } from "../sql-builders";

/** Java's URLEncoder uses application/x-www-form-urlencoded. */
const buildUrlEncode = (text: string): string =>
  `replace(replace(replace(url_encode(${text}), '%20', '+'), '%2A', '*'), '~', '%7E')`;

const BAD_ESCAPE = "%[0-9a-fA-F]?([^0-9a-fA-F]|$)";

const compileUrlDecode = (call: Call): Value =>
  buildValue(STRING, [getStringArg(call, 0)], (text) => {
    const error = buildErrorSql('The text "{}" has a % that is not followed by two hexadecimal digits.', text);
    return when(
      matchesRegex(text, BAD_ESCAPE),
      isTryCall(call) ? "NULL" : error,
      `url_decode(replace(${text}, '+', ' '))`,
    );
  });

const SCHEME = "[A-Za-z][A-Za-z0-9+.-]*";
const URL = String.raw`(?:(${SCHEME}):)?(?://([^/?#]*))?([^?#]*)(\?[^#]*)?(#.*)?`;
const GROUPS = ["scheme", "authority", "path", "query", "ref"] as const;

/** Matches the strings that java.net.URI rejects. */
const INVALID = [
  String.raw`[\x00-\x20\x7F-\x9F\p{Z}"<>\\^\x60{|}]|#.*#|${BAD_ESCAPE}`,
  `^${SCHEME}:(#|$)|^(${SCHEME}:)?//$`,
  String.raw`^(?:[^A-Za-z/?#][^/?#]*|[^/?#:]*[^A-Za-z0-9+./?#:-][^/?#]*)?:`,
  String.raw`^(?:${SCHEME}:)?//[^/?#]*/[^?#]*[\[\]]`,
].join("|");

const LABEL = "[A-Za-z0-9](?:[A-Za-z0-9-]*[A-Za-z0-9])?";
const OCTET = String.raw`0*(?:25[0-5]|2[0-4]\d|1?\d?\d)`;
const HOST = String.raw`(?:${OCTET}\.){3}${OCTET}|(?:${LABEL}|(?:${LABEL}\.)+[A-Za-z](?:[A-Za-z0-9-]*[A-Za-z0-9])?)\.?`;

/** An authority that does not match, such as one with an underscore, has no host and no user info. */
const SERVER = quoteString(String.raw`^([^@]*@)?(${HOST})(?::\d{0,9})?$`);

type Url = Record<(typeof GROUPS)[number], string>;

/** Returns null for an opaque URI such as `mailto:a@b`, which has only a scheme and a fragment. */
const ifHierarchical = (url: Url, sql: string): string =>
  when(
    `${url.scheme} = '' OR ${url.authority} <> '' OR NOT ${matchesRegex(`${url.path} || ${url.query}`, "^[^/?]")}`,
    sql,
  );

const removeDelimiter = (text: string): string => `nullif(${text}, '')[2:]`;

const PARTS: Partial<Record<string, (url: Url) => string>> = {
  PROTOCOL: ({ scheme }) => `nullif(${scheme}, '')`,
  AUTHORITY: ({ authority }) => `nullif(${authority}, '')`,
  USERINFO: ({ authority }) => `nullif(regexp_extract(${authority}, ${SERVER}, 1), '')[:-2]`,
  HOST: ({ authority }) => `nullif(regexp_extract(${authority}, ${SERVER}, 2), '')`,
  PATH: (url) => ifHierarchical(url, url.path),
  FILE: (url) => ifHierarchical(url, `${url.path} || ${url.query}`),
  QUERY: (url) => ifHierarchical(url, removeDelimiter(url.query)),
  REF: ({ ref }) => removeDelimiter(ref),
};

function compileParseUrl(call: Call): Value {
  const name = getLiteralString(call, 1, "the part", STRING);
  const key = call.args.length > 2 ? getLiteralString(call, 2, "the key", STRING) : undefined;
  const part = PARTS[name] ?? (() => "NULL");
  if (key !== undefined && name !== "QUERY") return nullValue(STRING);
  if (key !== undefined && !/^[\w.-]+$/.test(key))
    throwUnsupported({ feature: `the key "${key}" in parse_url`, hint: "Use regexp_extract on the query." }, STRING);
  return buildValue(STRING, [getStringArg(call, 0)], (text) => {
    const whole = withRegexGroups(STRING, { type: STRING, sql: text }, URL, [...GROUPS], part);
    const found = key === undefined ? whole : removeDelimiter(`regexp_extract(${whole}, '(?:&|^)${key}(=[^&]*)', 1)`);
    const bracketed = matchesRegex(text, String.raw`^[^?#]*[\[\]]`);
    const invalid = isTryCall(call) ? "NULL" : buildErrorSql('"{}" is not a valid URL.', text);
    return when(matchesRegex(text, INVALID), invalid, rejectWhen(bracketed, "parse_url of an IPv6 address", found));
  });
}

export const URLS: FunctionGroup = {
  url_encode: defineTyped([STRING], STRING, buildUrlEncode),
  "url_decode try_url_decode": defineScalar(1, compileUrlDecode, "Fails on bytes that are not UTF-8."),
  "parse_url try_parse_url": withNullFolding(
    STRING,
    defineScalar([2, 3], compileParseUrl, "The part and the key are literals. Fails on an IPv6 address."),
  ),
};
