select id as movie_id, r.id as review_id, r.author, try_cast(r.author_details.rating as double) as rating,
  r.content, r.created_at, r.updated_at
from (
  select id, unnest(results) as r
  from read_json('$DATA/tmdb/reviews/**/*.json', format = 'unstructured', columns = {
    id: 'bigint',
    results: 'struct(id varchar, author varchar, author_details struct(rating varchar), content varchar, created_at timestamp, updated_at timestamp)[]'
  })
)
qualify row_number() over (partition by r.id order by r.updated_at desc) = 1
