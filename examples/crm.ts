/** A change feed, merged into an Iceberg table that holds each customer as they now are. */
import { CatalogedDataset, GlueSparkJob, type DataLake } from "pulumi-datalake";

export function declareCrm(lake: DataLake, dataDirectory: string): GlueSparkJob[] {
  CatalogedDataset.discover("crm-raw", { lake, directory: dataDirectory, include: ["crm/customer_changes"] });

  const job = new GlueSparkJob("crm-trusted", {
    lake,
    zone: "trusted",
    tables: {
      crm_customers: {
        description: "One row per customer, as their latest change left it",
        // Changes that come late or twice do no harm. A long feed would take the run date's delivery alone.
        sql: `select customer_id, seq, op, city, tier from crm.customer_changes
              where make_date(year, month, day) <= :run_date`,
        tableFormat: "iceberg",
        mode: "merge",
        merge: { key: ["customer_id"], prefer: ["seq desc"], deleteWhen: "op = 'D'" },
        checks: { notNull: ["tier"] },
      },
    },
  });
  return [job];
}
