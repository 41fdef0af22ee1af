-- Payments and reviews are reduced to one row per order first, so that joining them multiplies nothing.
with payment_types as (
  select order_id, payment_type,
    sum(sum(payment_value)) over (partition by order_id) as payment_total,
    row_number() over (partition by order_id order by sum(payment_value) desc, payment_type) as place
  from olist.payments
  group by order_id, payment_type
),
scores as (
  select order_id, avg(review_score) as review_score
  from olist.reviews
  group by order_id
)
select o.order_id, o.order_status,
  c.customer_id, c.customer_unique_id, c.customer_zip_code_prefix, c.customer_city, c.customer_state,
  o.order_purchase_timestamp, o.order_delivered_customer_date,
  year(o.order_purchase_timestamp) as purchase_year,
  month(o.order_purchase_timestamp) as purchase_month,
  day(o.order_purchase_timestamp) as purchase_day,
  cast(p.payment_total as decimal(18, 2)) as payment_total,
  p.payment_type as main_payment_type,
  s.review_score
from olist.orders o
  left join olist.customers c on c.customer_id = o.customer_id
  left join payment_types p on p.order_id = o.order_id and p.place = 1
  left join scores s on s.order_id = o.order_id
