select ('0x' || left(md5(length(g.id::varchar) || ':' || g.id), 15))::bigint as genero_sk, g.id as id_genero, g.name as nome_genero
from (select distinct unnest(genres) as g from tmdb_movies)
union all select -1, null, 'Unknown'
