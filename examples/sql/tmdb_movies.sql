-- The same film may arrive on several days, and twice on one. Votes only grow, so more votes means later.
select id, imdb_id, title, original_title, original_language, overview, status,
  release_date, runtime, budget, revenue, popularity, vote_average, vote_count,
  belongs_to_collection, genres, production_companies, production_countries, spoken_languages,
  make_date(year, month, day) as delivered_on
from (
  select *, row_number() over (partition by id order by year desc, month desc, day desc, vote_count desc) as recency
  from tmdb.movie_details
)
where recency = 1
