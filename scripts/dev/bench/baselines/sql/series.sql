select id as serie_id, tituloPincipal as serie_name, tituloOriginal as serie_original_name, genero as serie_genres,
  anoLancamento as serie_first_air_date, try_cast(regexp_replace(tempoMinutos, '[^0-9]', '', 'g') as int) as serie_runtime,
  notaMedia as serie_vote_average, numeroVotos as serie_vote_count
from (
  select distinct id, tituloPincipal, tituloOriginal, genero, anoLancamento, tempoMinutos, notaMedia, numeroVotos
  from raw_imdb_series where id is not null
)
qualify row_number() over (partition by id order by numeroVotos desc) = 1
order by id
