select distinct id as serie_id, nomeArtista as cast_name, personagem as cast_character, generoArtista as cast_gender
from raw_imdb_series
where id is not null and nomeArtista is not null
