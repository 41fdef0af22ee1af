select ('0x' || left(md5(length(c.id::varchar) || ':' || c.id), 15))::bigint as produtora_sk,
  c.id as id_produtora, c.name as nome_produtora, nullif(c.origin_country, '') as pais_origem
from (select id as film, delivered_on, unnest(production_companies) as c from tmdb_movies)
qualify row_number() over (partition by c.id order by delivered_on desc, film desc) = 1
union all select -1, null, 'Unknown', 'Unknown'
