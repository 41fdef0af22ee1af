select distinct id as movie_id, c.id as company_id, c.name as company_name, c.origin_country
from (select id, unnest(production_companies) as c from tmdb_movies)
