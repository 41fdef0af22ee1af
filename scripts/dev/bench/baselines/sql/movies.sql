select id as movie_id, tituloPincipal as movie_name, tituloOriginal as movie_original_name, genero as movie_genres,
  anoLancamento as movie_release_date, try_cast(regexp_replace(tempoMinutos, '[^0-9]', '', 'g') as int) as movie_runtime,
  notaMedia as movie_vote_average, numeroVotos as movie_vote_count
from (
  select distinct id, tituloPincipal, tituloOriginal, genero, anoLancamento, tempoMinutos, notaMedia, numeroVotos
  from raw_imdb_movies where id is not null
)
qualify row_number() over (partition by id order by numeroVotos desc) = 1
order by id
