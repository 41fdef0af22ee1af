import type { Properties } from "./account";

/** What `getCatalogTable` gives for a table that was created with these inputs. It has lists where they have one object. */
export function toGetTableResult({ storageDescriptor, openTableFormatInput, ...table }: Properties) {
  const { serDeInfo, ...storage } = storageDescriptor;
  return {
    ...table,
    arn: `arn:aws:glue:::table/${table.databaseName}/${table.name}`,
    parameters: { ...table.parameters, ...(openTableFormatInput && { table_type: "ICEBERG" }) },
    storageDescriptors: [{ ...storage, serDeInfos: serDeInfo ? [serDeInfo] : [] }],
  };
}
