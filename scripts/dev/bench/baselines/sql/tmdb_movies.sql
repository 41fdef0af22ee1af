select * exclude (filename) replace (try_cast(release_date as date) as release_date),
  strptime(regexp_extract(filename, '\d{4}/\d\d/\d\d'), '%Y/%m/%d')::date as delivered_on
from read_json('$DATA/tmdb/movie_details/**/*.json', format = 'array', filename = true, columns = {
  id: 'bigint', imdb_id: 'varchar', title: 'varchar', original_title: 'varchar', original_language: 'varchar',
  overview: 'varchar', status: 'varchar', release_date: 'varchar', runtime: 'bigint', budget: 'bigint', revenue: 'bigint',
  popularity: 'double', vote_average: 'double', vote_count: 'bigint',
  belongs_to_collection: 'struct(id bigint, name varchar, poster_path varchar, backdrop_path varchar)',
  genres: 'struct(id bigint, name varchar)[]',
  production_companies: 'struct(id bigint, logo_path varchar, name varchar, origin_country varchar)[]',
  production_countries: 'struct(iso_3166_1 varchar, name varchar)[]',
  spoken_languages: 'struct(english_name varchar, iso_639_1 varchar, name varchar)[]'
})
qualify row_number() over (partition by id order by delivered_on desc, vote_count desc) = 1
