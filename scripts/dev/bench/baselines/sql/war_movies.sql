select movie_id, movie_name, movie_release_date,
  string_split(movie_genres, ',')[1] as first_genre, string_split(movie_genres, ',')[2] as second_genre,
  round(movie_vote_average, 1) as movie_vote_average, movie_vote_count, movie_runtime
from movies
where 'War' in (first_genre, second_genre)
order by movie_release_date nulls first, movie_vote_average desc, movie_vote_count desc, movie_id
limit 100000
