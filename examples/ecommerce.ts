/** Olist's orders: a daily snapshot, monthly counts that load incrementally, and a star with a calendar and customer history. */
import { CatalogedDataset, DimensionalModel, GlueSparkJob, type DataLake } from "pulumi-datalake";

const ORDERS_OF_THIS_RUN =
  "select * from trusted.ecommerce_orders where anomesdia = cast(date_format(:run_date, 'yyyyMMdd') as int)";

export function declareEcommerce(lake: DataLake, dataDirectory: string): (GlueSparkJob | DimensionalModel)[] {
  CatalogedDataset.discover("ecommerce-raw", {
    lake,
    directory: dataDirectory,
    include: ["olist/orders", "olist/customers", "olist/payments", "olist/reviews"],
  });

  new GlueSparkJob("ecommerce-trusted", {
    lake,
    zone: "trusted",
    tables: {
      ecommerce_orders: {
        description: "One row per order, as it stood on each run date",
        sqlFile: "examples/sql/ecommerce_orders.sql",
        runDatePartition: { column: "anomesdia" },
        checks: {
          notNull: ["order_id", "customer_id"],
          unique: ["order_id"],
          range: { review_score: { min: 1, max: 5 } },
        },
        warnings: {
          predicates: { "delivered after purchase": "order_delivered_customer_date >= order_purchase_timestamp" },
        },
      },
    },
  });

  const monthly = new GlueSparkJob("ecommerce-monthly", {
    lake,
    zone: "refined",
    tables: {
      pedidos_por_mes: {
        description: "Orders by month of purchase and status. A delivery rebuilds only the months that it has rows for",
        sql: `select order_status as situacao, count(*) as pedidos, date_format(order_purchase_timestamp, 'yyyy-MM') as mes
              from olist.orders group by situacao, mes`,
        incremental: { source: "olist.orders", by: ["mes"] },
      },
    },
  });

  const vendas = new DimensionalModel("vendas", {
    lake,
    zone: "refined",
    singleFile: true,
    dimensions: {
      dim_data: { description: "One row per day", calendar: { from: "2016-01-01", to: "2030-12-31" } },
      dim_cliente: {
        description: "Customers, with a version for each address that they have ordered from",
        from: ORDERS_OF_THIS_RUN,
        key: { id_cliente: "customer_unique_id" },
        attributes: { cep: "customer_zip_code_prefix", cidade: "customer_city", estado: "customer_state" },
        history: { changedAt: "order_purchase_timestamp" },
        // Two orders placed in the same second may name different addresses.
        prefer: ["order_id"],
      },
    },
    facts: {
      fato_vendas: {
        description: "One row per order",
        from: ORDERS_OF_THIS_RUN,
        grain: { id_pedido: "order_id" },
        eventTime: "order_purchase_timestamp",
        degenerate: { situacao: "order_status", forma_pagamento: "main_payment_type" },
        measures: {
          valor_pago: "payment_total",
          nota_avaliacao: "review_score",
          dias_ate_entrega: "datediff(order_delivered_customer_date, order_purchase_timestamp)",
        },
        references: {
          dim_cliente: "customer_unique_id",
          compra: { dimension: "dim_data", key: "to_date(order_purchase_timestamp)" },
          entrega: { dimension: "dim_data", key: "to_date(order_delivered_customer_date)" },
        },
      },
    },
  });
  return [monthly, vendas];
}
