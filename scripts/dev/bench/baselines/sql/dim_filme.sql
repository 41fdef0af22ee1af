select ('0x' || left(md5(length(t.id::varchar) || ':' || t.id), 15))::bigint as filme_sk,
  t.id as id_filme, imdb_id as id_imdb, title as titulo, original_title as titulo_original, movie_name as titulo_imdb,
  year(release_date) as ano_lancamento, coalesce(nullif(runtime, 0), movie_runtime) as duracao_minutos, movie_vote_average as nota_imdb
from tmdb_movies t left join movies i on i.movie_id = t.imdb_id
union all select -1, null, 'Unknown', 'Unknown', 'Unknown', 'Unknown', null, null, null
