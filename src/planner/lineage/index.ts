export { computeLakeLineage, type TableLineage } from "./tables";
export { LineageGraph, type Trace } from "./trace";
