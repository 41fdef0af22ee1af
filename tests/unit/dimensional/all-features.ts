/** A model with every feature that changes the generated SQL. */
export const ALL_FEATURES_SOURCES = {
  "raw.rates": { rate: "decimal(38,10)", name: "string", changed: "timestamp", seen: "int" },
  "raw.sales": {
    id: "decimal(20,8)",
    rate: "decimal(38,0)",
    sold: "timestamp",
    day: "date",
    seen: "int",
    tags: "array<struct<rate:bigint,share:double>>",
  },
  "raw.credits": { sale: "decimal(38,0)", rate: "decimal(38,10)", minutes: "int" },
};

export const ALL_FEATURES_VIEWS = { "raw.recent_sales": { sql: "select * from raw.sales where seen > 0" } };

const rates = { from: "raw.rates", key: { rate: "rate" }, attributes: { name: "name" }, prefer: ["seen desc"] };
const tags = { dimension: "dim_rate", explode: { tag: "tags" }, key: "tag.rate" };

export const ALL_FEATURES_MODEL = {
  unknownLabel: "n/a",
  dimensions: {
    dim_date: { calendar: { from: "2026-01-01", to: "2026-12-31" } },
    dim_rate: { ...rates, where: "seen > 0", checks: { predicates: { named: "name <> ''" } } },
    dim_kept: { ...rates, history: true },
    dim_closed: { ...rates, history: { vanished: "close" as const } },
    dim_timed: { ...rates, history: { changedAt: "changed" } },
  },
  facts: {
    sales: {
      from: "raw.recent_sales",
      grain: { id: "id", day: "day" },
      eventTime: "sold",
      measures: { seen: "seen" },
      prefer: ["seen desc"],
      references: { dim_rate: "rate", dim_timed: "rate + 1", sold: { dimension: "dim_date", key: "sold" } },
      incremental: { source: "raw.sales", by: ["day"] },
      bridges: {
        equal_links: tags,
        weighted_links: { ...tags, weight: "tag.share", where: "tag.share > 0" },
        credit_links: {
          dimension: "dim_kept",
          from: "raw.credits",
          grain: { id: "sale", day: "date '2026-01-01'" },
          key: "rate",
          weight: "minutes",
        },
      },
    },
  },
};
