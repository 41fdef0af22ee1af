select fato_filmes_sk, coalesce(pais_producao_sk, -1) as pais_producao_sk, id_filme, iso_pais_producao,
  1 / count(*) over (partition by id_filme) as weight
from fato_filmes
  left join (select distinct id as id_filme, unnest(production_countries).iso_3166_1 as iso_pais_producao from tmdb_movies) using (id_filme)
  left join dim_pais_producao using (iso_pais_producao)
