select fato_filmes_sk, coalesce(produtora_sk, -1) as produtora_sk, id_filme, id_produtora,
  1 / count(*) over (partition by id_filme) as weight
from fato_filmes
  left join (select distinct id as id_filme, unnest(production_companies).id as id_produtora from tmdb_movies) using (id_filme)
  left join dim_produtora using (id_produtora)
