"""The movies pipeline as a hand-written PySpark script, with the schema given and no checks. Usage: DATA OUT"""

import sys

from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as F

DATA, OUT = sys.argv[1:]
IMDB = (
    "id string, tituloPincipal string, tituloOriginal string, anoLancamento int, {} tempoMinutos string, "
    "genero string, notaMedia float, numeroVotos int, generoArtista string, personagem string, nomeArtista string, "
    "anoNascimento int, anoFalecimento int, profissao string, titulosMaisConhecidos string"
)
DETAILS = """id long, imdb_id string, title string, original_title string, original_language string, overview string,
    status string, release_date string, runtime long, budget long, revenue long, popularity double, vote_average double,
    vote_count long, belongs_to_collection struct<id:long, name:string, poster_path:string, backdrop_path:string>,
    genres array<struct<id:long, name:string>>,
    production_companies array<struct<id:long, logo_path:string, name:string, origin_country:string>>,
    production_countries array<struct<iso_3166_1:string, name:string>>,
    spoken_languages array<struct<english_name:string, iso_639_1:string, name:string>>"""
REVIEWS = """id long, results array<struct<id:string, author:string, author_details:struct<rating:string>,
    content:string, created_at:timestamp, updated_at:timestamp>>"""
KINDS = ["flatrate", "rent", "buy", "ads", "free"]
OFFERS = ", ".join(f"{kind}:array<struct<provider_id:long, provider_name:string>>" for kind in KINDS)

spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.memory", "4g")
    .config("spark.sql.shuffle.partitions", "4")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
    .getOrCreate()
)


def save(name: str, rows: DataFrame) -> DataFrame:
    rows.write.mode("overwrite").parquet(f"{OUT}/{name}")
    return spark.read.schema(rows.schema).parquet(f"{OUT}/{name}")


def read_json(table: str, schema: str) -> DataFrame:
    return spark.read.schema(schema).json(f"{DATA}/tmdb/{table}", multiLine=True, recursiveFileLookup=True)


def first(rows: DataFrame, key: str, *order: Column) -> DataFrame:
    place = F.row_number().over(Window.partitionBy(key).orderBy(*order))
    return rows.withColumn("place", place).where("place = 1").drop("place")


def surrogate(key: str) -> Column:
    return F.expr(f"cast(conv(substr(md5(concat(length({key}), ':', {key})), 1, 15), 16, 10) as long)")


def imdb(table: str, prefix: str, date: str, extra: str = "") -> DataFrame:
    raw = spark.read.schema(IMDB.format(extra)).csv(
        f"{DATA}/imdb/{table}", sep="|", header=True, nullValue="\\N", escape='"', recursiveFileLookup=True
    )
    raw = raw.where("id is not null")
    cast = raw.where("nomeArtista is not null").selectExpr(
        f"id as {prefix}_id", "nomeArtista as cast_name", "personagem as cast_character", "generoArtista as cast_gender"
    )
    save(f"{table}_cast", cast.distinct())
    titles = raw.selectExpr(
        f"id as {prefix}_id",
        f"tituloPincipal as {prefix}_name",
        f"tituloOriginal as {prefix}_original_name",
        f"genero as {prefix}_genres",
        f"anoLancamento as {prefix}_{date}",
        f"try_cast(regexp_replace(tempoMinutos, '[^0-9]', '') as int) as {prefix}_runtime",
        f"notaMedia as {prefix}_vote_average",
        f"numeroVotos as {prefix}_vote_count",
    )
    latest = first(titles.distinct(), f"{prefix}_id", F.desc(f"{prefix}_vote_count"))
    return save(table, latest.orderBy(f"{prefix}_id"))


def dimension(name: str, members: DataFrame) -> DataFrame:
    key, *attributes = members.schema
    keyed = members.where(F.col(key.name).isNotNull()).distinct().select(surrogate(key.name).alias(f"{name}_sk"), "*")
    labels = [F.lit("Unknown" if field.dataType.simpleString() == "string" else None) for field in attributes]
    return save(f"dim_{name}", keyed.union(spark.range(1).select(F.lit(-1), F.lit(None), *labels)).repartition(1))


def bridge(name: str, members: DataFrame, array: str, field: str) -> None:
    member_sk, key = members.columns[:2]
    links = films.select(F.col("id").alias("id_filme"), F.explode_outer(f"{array}.{field}").alias(key)).distinct()
    rows = links.join(members, key, "left").select(
        surrogate("id_filme").alias("fato_filmes_sk"),
        F.coalesce(member_sk, F.lit(-1)).alias(member_sk),
        "id_filme",
        key,
        (1 / F.count("*").over(Window.partitionBy("id_filme"))).alias("weight"),
    )
    save(f"ponte_filme_{name}", rows.repartition(1))


movies = imdb("movies", "movie", "release_date")
imdb("series", "serie", "first_air_date", "anoTermino int,")
war = movies.selectExpr(
    "movie_id",
    "movie_name",
    "movie_release_date",
    "split(movie_genres, ',')[0] as first_genre",
    "get(split(movie_genres, ','), 1) as second_genre",
    "round(movie_vote_average, 1) as movie_vote_average",
    "movie_vote_count",
    "movie_runtime",
).where("'War' in (first_genre, second_genre)")
by_rating = [F.desc("movie_vote_average"), F.desc("movie_vote_count")]
save("war_movies", war.orderBy("movie_release_date", *by_rating, "movie_id").limit(100_000))

delivered_on = F.to_date(F.regexp_extract(F.input_file_name(), r"\d{4}/\d\d/\d\d", 0), "yyyy/MM/dd")
details = read_json("movie_details", DETAILS).withColumns(
    {"release_date": F.expr("try_cast(release_date as date)"), "delivered_on": delivered_on}
)
films = save("tmdb_movies", first(details, "id", F.desc("delivered_on"), F.desc("vote_count")))
companies = films.selectExpr("id", "delivered_on", "explode(production_companies) as c")
save(
    "tmdb_companies",
    companies.selectExpr(
        "id as movie_id", "c.id as company_id", "c.name as company_name", "c.origin_country"
    ).distinct(),
)
reviews = (
    read_json("reviews", REVIEWS)
    .selectExpr("id as movie_id", "inline(results)")
    .withColumnRenamed("id", "review_id")
    .withColumn("rating", F.expr("try_cast(author_details.rating as double)"))
    .drop("author_details")
)
save("tmdb_reviews", first(reviews, "review_id", F.desc("updated_at")))
by_kind = ", ".join(f"'{kind}', listing.{kind}" for kind in KINDS)
providers = (
    read_json("watch_providers", f"id long, results map<string, struct<{OFFERS}>>")
    .selectExpr("id as movie_id", "explode(results) as (country, listing)")
    .selectExpr("movie_id", "country", f"stack(5, {by_kind}) as (offer_kind, offers)")
    .selectExpr("movie_id", "country", "offer_kind", "inline(offers)")
)
save("tmdb_providers", providers.distinct())

dim_filme = dimension(
    "filme",
    films.join(movies, films.imdb_id == movies.movie_id, "left").selectExpr(
        "id as id_filme",
        "imdb_id as id_imdb",
        "title as titulo",
        "original_title as titulo_original",
        "movie_name as titulo_imdb",
        "year(release_date) as ano_lancamento",
        "coalesce(nullif(runtime, 0), movie_runtime) as duracao_minutos",
        "movie_vote_average as nota_imdb",
    ),
)
dim_genero = dimension("genero", films.selectExpr("inline(genres)").toDF("id_genero", "nome_genero"))
dim_pais = dimension(
    "pais_producao", films.selectExpr("inline(production_countries)").toDF("iso_pais_producao", "nome_pais")
)
dim_colecao = dimension(
    "colecao", films.select("belongs_to_collection.id", "belongs_to_collection.name").toDF("id_colecao", "nome_colecao")
)
dim_produtora = dimension(
    "produtora",
    first(companies, "c.id", F.desc("delivered_on"), F.desc("id")).selectExpr(
        "c.id as id_produtora", "c.name as nome_produtora", "nullif(c.origin_country, '') as pais_origem"
    ),
)
facts = (
    films.selectExpr(
        "id as id_filme",
        "belongs_to_collection.id as id_colecao",
        "budget as orcamento",
        "revenue as receita",
        "popularity as popularidade",
        "vote_average as nota_media",
        "vote_count as numero_votos",
    )
    .join(dim_filme.select("filme_sk", "id_filme"), "id_filme", "left")
    .join(dim_colecao.select("colecao_sk", "id_colecao"), "id_colecao", "left")
    .fillna(-1, ["filme_sk", "colecao_sk"])
)
save("fato_filmes", facts.withColumn("fato_filmes_sk", surrogate("id_filme")).repartition(1))
bridge("genero", dim_genero, "genres", "id")
bridge("produtora", dim_produtora, "production_companies", "id")
bridge("pais", dim_pais, "production_countries", "iso_3166_1")
