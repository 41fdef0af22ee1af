/** Translates a Java regular expression to RE2. Rejects constructs that RE2 lacks or interprets differently. */
import type { DataType } from "../../../common/data-types";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import {
  ANY,
  escapeCharacter,
  LINE_END,
  NAMED_CLASSES,
  buildCharacterRange,
  buildCharacterSet,
  translateUnicodeClass,
} from "./character-classes";

/** Part of a pattern, in RE2's syntax. */
interface Fragment {
  source: string;
  /** It can match the empty string. */
  empty: boolean;
  /** It can match only at the start of the text. */
  anchored?: boolean;
  /** The literal that it matches, if it matches only one string. */
  text?: string;
  /** The product of its nested counts, which RE2 limits. */
  repeats?: number;
}

export interface Regex extends Fragment {
  /** The name of each capturing group, or "". */
  groups: string[];
  /** It contains `^` or `\b`, which depend on the preceding text. */
  looksBack: boolean;
  /** It contains `\b`, for which accented letters can be word characters in Java but not in RE2. */
  wordBoundary: boolean;
  /** Java's `$` also matches before a final line break. This regex matches the inputs on which that matters. */
  beforeLastBreak?: string;
}

const MAX_REPEATS = 1000;
const END = "\\z";
const CONTROLS: Partial<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };

/** `result` is the type of the call, which is reported if the pattern is unsupported. */
export function translateRegex(pattern: string, result: DataType): Regex {
  const exact = new RegexParser(pattern, result, false).regex();
  const lenient = new RegexParser(pattern, result, true).regex();
  return lenient.source === exact.source ? exact : { ...exact, beforeLastBreak: lenient.source };
}

class RegexParser {
  private rest: string;
  private flags = { i: false, s: false };
  private readonly groups: string[] = [];
  private looksBack = false;
  private wordBoundary = false;

  constructor(
    private readonly pattern: string,
    private readonly result: DataType,
    /** Reads `$` as "a line break, then the end". */
    private readonly breakAtEnd: boolean,
  ) {
    this.rest = pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (escape, quoted?: string) =>
      quoted === undefined ? escape : quoted.replace(/[^\p{L}\p{N}]/gu, "\\$&"),
    );
  }

  regex(): Regex {
    const whole = this.alternatives();
    if (this.rest) this.invalid('a ")" closes no group');
    return { ...whole, groups: this.groups, looksBack: this.looksBack, wordBoundary: this.wordBoundary };
  }

  private take(token: RegExp): RegExpExecArray | null {
    const match = token.exec(this.rest);
    if (match) this.rest = this.rest.slice(match[0].length);
    return match;
  }

  private invalid(cause: string): never {
    return throwAnalysisError(`"${this.pattern}" is not a regular expression: ${cause}.`);
  }

  private unsupported(feature: string): never {
    return throwUnsupported(
      {
        feature: `${feature} in the regular expression "${this.pattern}"`,
        hint: "Combine simpler patterns with AND, CASE or regexp_extract.",
      },
      this.result,
    );
  }

  private alternatives(): Fragment {
    const first = this.sequence();
    if (!this.take(/^\|/)) return first;
    const others = this.alternatives();
    return {
      source: `${first.source}|${others.source}`,
      empty: first.empty || others.empty,
      anchored: first.anchored && others.anchored,
      repeats: Math.max(first.repeats ?? 1, others.repeats ?? 1),
    };
  }

  private sequence(): Fragment {
    const fragments: Fragment[] = [];
    while (this.rest && !/^[|)]/.test(this.rest)) fragments.push(this.trailingSpace() ?? this.repeated(this.atom()));
    return {
      source: fragments.map(({ source }) => source).join(""),
      empty: fragments.every(({ empty }) => empty),
      anchored: fragments.find(({ source }) => source)?.anchored,
      text: fragments.every(({ text }) => text !== undefined) ? fragments.map(({ text }) => text).join("") : undefined,
      repeats: Math.max(1, ...fragments.map(({ repeats }) => repeats ?? 1)),
    };
  }

  /** `\s+$` consumes a final CR or LF before `$` is tested, so the engines differ only on Unicode line breaks. */
  private trailingSpace(): Fragment | undefined {
    const quantifier = this.take(/^\\s([*+])\$$/)?.[1];
    const rareBreak = this.breakAtEnd ? String.raw`[\x{85}\x{2028}\x{2029}]` : "";
    if (quantifier) return { source: `[${NAMED_CLASSES.s}]${quantifier}${rareBreak}${END}`, empty: quantifier === "*" };
    return undefined;
  }

  private repeated(atom: Fragment): Fragment {
    const [token, sign, min, max, mode] = this.take(/^(?:([*+?])|\{(\d+)(?:,(\d*))?\})([?+]?)/) ?? [];
    if (!token) return atom;
    if (mode === "+") this.unsupported("a possessive quantifier");
    if (/^\{/.test(this.rest)) this.unsupported("a count after a quantifier");
    if (atom.empty && sign !== "?") this.unsupported("repeating what can be empty");
    if (max && Number(max) < Number(min)) this.invalid(`${token} counts backwards`);
    const repeats = (atom.repeats ?? 1) * Math.max(1, Number(max || min || 1));
    if (repeats > MAX_REPEATS) this.unsupported(`a count above ${MAX_REPEATS}`);
    const quantifier = token.replace(/\d+/g, (count) => String(Number(count)));
    return { source: `(?:${atom.source})${quantifier}`, empty: sign ? sign !== "+" : Number(min) === 0, repeats };
  }

  private atom(): Fragment {
    if (this.take(/^\(/)) return this.group();
    if (this.take(/^\[/)) return { source: this.characterClass(), empty: false };
    if (this.take(/^\./)) return { source: this.flags.s ? `[${ANY}]` : `[^${LINE_END}]`, empty: false };
    if (/^[*+?{]/.test(this.rest)) this.invalid(`"${this.rest[0]}" follows nothing that it could repeat`);
    const position = this.take(/^(?:[$^]|\\[AbBzZ])/)?.[0];
    if (position) return this.position(position);
    const named = this.namedClass();
    if (named) return { source: `[${named}]`, empty: false };
    const code = this.character();
    const text = String.fromCodePoint(code);
    if (this.flags.i && /[a-z]/i.test(text))
      return { source: buildCharacterSet(buildCharacterRange(code, code, true)), empty: false };
    return { source: escapeCharacter(code), empty: false, text };
  }

  private position(token: string): Fragment {
    if (token === END) return { source: END, empty: true };
    if (token === "$" || token === "\\Z") {
      return { source: this.breakAtEnd ? `(?:\\r\\n|[${LINE_END}])${END}` : END, empty: true };
    }
    this.looksBack = true;
    if (token === "^" || token === "\\A") return { source: "^", empty: true, anchored: true };
    if (token === "\\B") this.unsupported("\\B");
    this.wordBoundary = true;
    return { source: token, empty: true };
  }

  private group(): Fragment {
    if (/^\?<?[=!]/.test(this.rest)) this.unsupported("lookahead or lookbehind");
    if (/^\?>/.test(this.rest)) this.unsupported("an atomic group");
    const outer = this.flags;
    const [, on = "", off = "", closing] = this.take(/^\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/) ?? [];
    if (/[^is]/.test(on + off)) this.unsupported(`the flag ${/[^is]/.exec(on + off)}`);
    const flag = (name: "i" | "s"): boolean => (outer[name] || on.includes(name)) && !off.includes(name);
    this.flags = { i: flag("i"), s: flag("s") };
    if (closing === ")") return { source: "", empty: true, text: "" };
    if (!closing) this.groups.push(this.take(/^\?<([a-zA-Z][a-zA-Z0-9]*)>/)?.[1] ?? "");
    const inside = this.alternatives();
    if (!this.take(/^\)/)) this.invalid("a group is not closed");
    this.flags = outer;
    return { ...inside, source: `(${closing ? "?:" : ""}${inside.source})` };
  }

  private characterClass(): string {
    const negated = Boolean(this.take(/^\^/));
    let members = "";
    do {
      if (!this.rest) this.invalid('a "[" is not closed');
      if (/^(\[|&&)/.test(this.rest)) this.unsupported("a class inside a class");
      members += this.namedClass() ?? this.range();
    } while (!this.take(/^\]/));
    return buildCharacterSet(negated ? `^${members}` : members);
  }

  private range(): string {
    const first = this.character();
    const last = this.take(/^-(?=[^[\]])/) ? this.character() : first;
    return last < first ? this.invalid("a range runs backwards") : buildCharacterRange(first, last, this.flags.i);
  }

  private namedClass(): string | undefined {
    const letter = this.take(/^\\([dDsSwWh])/)?.[1];
    if (letter) return NAMED_CLASSES[letter];
    const [token, sign, braced, bare] = this.take(/^\\([pP])(?:\{([^}]*)\}|(.))/) ?? [];
    if (!token) return undefined;
    return translateUnicodeClass(braced ?? bare ?? "", sign === "P", this.flags.i) ?? this.unsupported(token);
  }

  private character(): number {
    const [, ...digits] = this.take(/^\\(?:x([\da-fA-F]{2})|x\{([\da-fA-F]{1,5})\}|u([\da-fA-F]{4}))/) ?? [];
    if (digits.length > 0) {
      const code = parseInt(digits.join(""), 16);
      return code >= 0xd800 && code <= 0xdfff ? this.unsupported("half of a surrogate pair") : code;
    }
    const octal = this.take(/^\\0([0-3][0-7]{2}|[0-7]{1,2})/)?.[1];
    if (octal) return parseInt(octal, 8);
    const letter = this.take(/^\\([a-zA-Z\d])/)?.[1];
    if (letter) return CONTROLS[letter] ?? this.unsupported(/[1-9k]/.test(letter) ? "a backreference" : `\\${letter}`);
    return (
      this.take(/^(?:\\(.)|[^\\])/su)?.[0]
        .replace(/^\\/, "")
        .codePointAt(0) ?? this.invalid("it ends in \\")
    );
  }
}
