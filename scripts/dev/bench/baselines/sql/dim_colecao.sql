select ('0x' || left(md5(length(id::varchar) || ':' || id), 15))::bigint as colecao_sk, id as id_colecao, name as nome_colecao
from (select distinct belongs_to_collection.id, belongs_to_collection.name from tmdb_movies where belongs_to_collection is not null)
union all select -1, null, 'Unknown'
