/** Turns headers, keys and directories, as people write them, into names that Athena takes without quotes. */
import { requireEsm } from "./require-esm";

/** Leaves space under Glue's 255 characters for a suffix. */
const MAX_LENGTH = 240;

/** The words that Athena reserves in a SELECT. */
const RESERVED = new Set(
  `alter and as between by case cast constraint create cross cube current_catalog current_date current_path
  current_role current_schema current_time current_timestamp current_user deallocate delete describe distinct drop else
  end escape except execute exists extract false for from full group grouping having in inner insert intersect
  into is join json_array json_exists json_object json_query json_table json_value left like listagg localtime
  localtimestamp natural normalize not null on or order outer prepare recursive right rollup select skip table then
  trim true uescape union unnest using values when where with`.split(/\s+/),
);

/** The library is large, so it is loaded at first use. */
const anyAscii = (letter: string): string => requireEsm<typeof import("any-ascii")>("any-ascii").default(letter);

function transliterate(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  const plain = text.normalize("NFKC").replace(/[^\P{L}\p{ASCII}]|[^\P{N}\p{ASCII}]/gu, (letter) => anyAscii(letter));
  return plain.replace(/[\p{M}\p{Cf}]/gu, "").toLowerCase();
}

/** `Preço Médio` gives `preco_medio`; `2024` gives `n_2024`; `order` gives `order_`. Text with no letter gives `blank`. */
export function toSafeName(text: string, blank = "column"): string {
  const words = transliterate(text).replace(/[^a-z0-9_]+/g, " ");
  const name =
    words
      .replace(/[ _]* [ _]*/g, "_")
      .replace(/^_+|_+$/g, "")
      .slice(0, MAX_LENGTH) || blank;
  if (/^\d/.test(name)) return `n_${name}`;
  return RESERVED.has(name) ? `${name}_` : name;
}

/** A database's name can neither end in an underscore nor hold two in a row. */
export function toSafeDatabaseName(text: string): string {
  const name = toSafeName(text, "database").replace(/_+/g, "_");
  return name === "self" ? "self_db" : name.replace(/_$/, "_db");
}

/** Equal for two spellings of one name, such as `Unit Price` and `unit_price`, but not `price $` and `price €`. */
export function normalizeSpelling(key: string): string {
  return transliterate(key)
    .replace(/[\s_.-]+/g, " ")
    .trim();
}

/**
 * Gives each item a name of its own. If several prefer one name, the one whose key equals it keeps it, and
 * the rest are numbered in the order of their keys, so that reordering columns renames nothing.
 */
export function assignUniqueNames<Item extends { key: string; preferredName: string }>(
  items: Item[],
): Map<Item, string> {
  const rank = (item: Item): number => Number(item.key !== item.preferredName);
  const ordered = items.toSorted(
    (a, b) => rank(a) - rank(b) || a.key.length - b.key.length || Number(a.key > b.key) - Number(a.key < b.key),
  );
  const preferredNames = new Set(items.map((item) => item.preferredName));
  const taken = new Set<string>();
  const names = new Map<Item, string>();
  for (const item of ordered) {
    let name = item.preferredName;
    for (let copy = 2; taken.has(name) || (name !== item.preferredName && preferredNames.has(name)); copy++) {
      name = `${item.preferredName.replace(/_$/, "")}_${copy}`;
    }
    taken.add(name);
    names.set(item, name);
  }
  return names;
}
