import type { UnsupportedCause } from "../errors";
import type { FunctionKind } from "../function-definition";

const listKllFunctions = (operations: string): string =>
  operations.replace(/\w+/g, "kll_$&_bigint kll_$&_double kll_$&_float");

/** The rest of Spark 4.1's functions, by kind, each with the closest alternative that runs on DuckDB. */
const ALTERNATIVES: Partial<Record<FunctionKind, Record<string, string>>> = {
  scalar: {
    "aes_decrypt aes_encrypt try_aes_decrypt": "sha2, which cannot be undone",
    "bitmap_bit_position bitmap_bucket_number bitmap_count hll_sketch_estimate hll_union": "count(DISTINCT ...)",
    "current_catalog current_database current_schema current_user session_user user version spark_partition_id":
      "a literal",
    approx_top_k_estimate: "count with GROUP BY",
    "current_time make_time time time_diff time_trunc to_time try_to_time": "a timestamp function",
    "from_avro from_protobuf from_xml schema_of_avro schema_of_xml to_avro to_protobuf to_xml": "from_json or to_json",
    "schema_of_variant to_variant_object": "from_json or get_json_object",
    [listKllFunctions("sketch_get_n sketch_get_quantile sketch_get_rank sketch_merge sketch_to_string")]: "percentile",
    make_valid_utf8: "try_validate_utf8",
    "st_asbinary st_geogfromwkb st_geomfromwkb st_setsrid st_srid": "a binary column",
    "expm1 hypot": "exp or sqrt",
    "from_csv schema_of_csv sentences": "split, or a dataset",
    "input_file_block_length input_file_block_start input_file_name": "a partition column",
    "java_method reflect try_reflect": "a built-in function",
    "make_interval try_make_interval": "make_dt_interval or make_ym_interval",
    monotonically_increasing_id: "row_number or uuid",
    shuffle: "rand",
    session_window: "lag and a running sum",
    soundex: "levenshtein",
    to_csv: "concat_ws",
    "window window_time": "date_trunc with GROUP BY",
    "xpath xpath_boolean xpath_double xpath_float xpath_int xpath_long xpath_number xpath_short xpath_string":
      "regexp_extract or regexp_extract_all",
  },
  aggregate: {
    "approx_count_distinct bitmap_construct_agg bitmap_or_agg hll_sketch_agg hll_union_agg": "count(DISTINCT ...)",
    bitmap_and_agg: "count(DISTINCT ...)",
    "approx_top_k approx_top_k_accumulate approx_top_k_combine count_min_sketch": "count with GROUP BY",
    [listKllFunctions("merge_agg sketch_agg")]: "percentile",
    schema_of_variant_agg: "schema_of_json",
    histogram_numeric: "width_bucket with GROUP BY",
  },
  generator: {
    range: "range in FROM, or explode of a sequence",
    "collations python_worker_logs sql_keywords": "VALUES",
  },
};

/** These functions run on Spark. The compiler reports them as unsupported on DuckDB. */
export const SPARK_ONLY: ReadonlyMap<string, { kind: FunctionKind; alternative: string }> = new Map(
  Object.entries(ALTERNATIVES).flatMap(([kind, rows]) =>
    Object.entries(rows).flatMap(([names, alternative]) =>
      names.split(" ").map((name) => [name, { kind: kind as FunctionKind, alternative }] as const),
    ),
  ),
);

export const describeSparkOnly = (name: string): UnsupportedCause => ({
  feature: `the function ${name}`,
  hint: `The closest alternative is ${SPARK_ONLY.get(name)?.alternative}.`,
});
