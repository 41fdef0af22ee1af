select movie_id, review.id as review_id, review.author,
  -- Some ratings are text, which becomes null.
  try_cast(review.author_details.rating as double) as rating,
  review.content, review.created_at, review.updated_at
from (
  select id as movie_id, review,
    row_number() over (partition by review.id order by year desc, month desc, day desc, review.updated_at desc) as recency
  from tmdb.reviews lateral view explode(results) as review
)
where recency = 1
