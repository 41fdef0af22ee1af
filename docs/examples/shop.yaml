discover:
  raw: { directory: data } # each data/<database>/<table>/ directory is a table

jobs:
  clean:
    zone: trusted
    tables:
      products:
        sql: select id, initcap(name) as name from shop.products
        checks: { unique: [id], notNull: [name] }

models:
  sales:
    zone: refined
    dimensions:
      dim_product: { from: trusted.products, key: { product_id: id }, attributes: { product: name } }
      dim_date: { calendar: { from: 2026-01-01, to: 2026-12-31 } }
    facts:
      fact_sales:
        from: shop.sales
        grain: { sale_id: id }
        measures: { amount: amount }
        references: { dim_product: product_id, dim_date: sold_on }
        incremental: { source: shop.sales, by: [date] }

pipelines:
  daily: {}
