with countries as (
  select id, unnest(map_entries(results)) as entry
  from read_json('$DATA/tmdb/watch_providers/**/*.json', format = 'unstructured', columns = {id: 'bigint', results: 'map(varchar, json)'})
),
kinds as (
  select id, entry.key as country, unnest(['flatrate', 'rent', 'buy', 'ads', 'free']) as offer_kind, entry.value as listing from countries
),
offers as (
  select id, country, offer_kind,
    unnest(from_json(listing -> offer_kind, '[{"provider_id": "bigint", "provider_name": "varchar"}]')) as offer
  from kinds
)
select distinct id as movie_id, country, offer_kind, offer.provider_id, offer.provider_name from offers
