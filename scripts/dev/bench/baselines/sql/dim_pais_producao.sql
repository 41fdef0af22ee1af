select ('0x' || left(md5(length(c.iso_3166_1::varchar) || ':' || c.iso_3166_1), 15))::bigint as pais_producao_sk,
  c.iso_3166_1 as iso_pais_producao, c.name as nome_pais
from (select distinct unnest(production_countries) as c from tmdb_movies)
union all select -1, null, 'Unknown'
