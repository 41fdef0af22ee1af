with latest as (
  select id, results, rank() over (partition by id order by year desc, month desc, day desc) as recency
  from tmdb.watch_providers
)
select distinct id as movie_id, country, offer_kind, offer.provider_id, offer.provider_name
from latest
  lateral view explode(results) as country, listing
  lateral view explode(
    map('flatrate', listing.flatrate, 'rent', listing.rent, 'buy', listing.buy, 'ads', listing.ads, 'free', listing.free)
  ) as offer_kind, offers
  lateral view explode(offers) as offer
where recency = 1
