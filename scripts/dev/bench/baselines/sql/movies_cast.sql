select distinct id as movie_id, nomeArtista as cast_name, personagem as cast_character, generoArtista as cast_gender
from raw_imdb_movies
where id is not null and nomeArtista is not null
