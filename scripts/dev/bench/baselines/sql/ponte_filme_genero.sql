select fato_filmes_sk, coalesce(genero_sk, -1) as genero_sk, id_filme, id_genero,
  1 / count(*) over (partition by id_filme) as weight
from fato_filmes
  left join (select distinct id as id_filme, unnest(genres).id as id_genero from tmdb_movies) using (id_filme)
  left join dim_genero using (id_genero)
