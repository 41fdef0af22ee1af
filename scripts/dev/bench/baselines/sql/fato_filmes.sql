select ('0x' || left(md5(length(t.id::varchar) || ':' || t.id), 15))::bigint as fato_filmes_sk,
  coalesce(filme_sk, -1) as filme_sk, coalesce(colecao_sk, -1) as colecao_sk, t.id as id_filme, belongs_to_collection.id as id_colecao,
  budget as orcamento, revenue as receita, popularity as popularidade, vote_average as nota_media, vote_count as numero_votos
from tmdb_movies t
  left join dim_filme f on f.id_filme = t.id
  left join dim_colecao c on c.id_colecao = t.belongs_to_collection.id
