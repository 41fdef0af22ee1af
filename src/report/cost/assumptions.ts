/** Every number that the estimate does not read from the program. */
import type { Diagnostic } from "../../common/diagnostics";
import { throwDiagnostics } from "../../common/errors";
import { describeUnknownName } from "../../common/suggestions";

/** `quoted`: third parties quote this price. `unconfirmed`: no source was checked. `guess`: it depends on your use. */
type Basis = "quoted" | "unconfirmed" | "guess";

export interface Assumption {
  key: string;
  value: number;
  meaning: string;
  basis: Basis | "yours";
}

const DEFAULTS = {
  jobMinutes: [5, "guess", "Minutes that a job takes to build all its tables whole"],
  changedShare: [0.05, "guess", "Share of an incremental table that a usual run builds"],
  sourceMinutes: [5, "guess", "Minutes that a fetch of a source takes"],
  crawlerMinutes: [10, "guess", "Minutes that a run of a crawler takes"],
  crawlerDpus: [2, "guess", "DPUs that a crawler uses"],
  onDemandRuns: [10, "guess", "Runs a month of whatever has no schedule"],
  storedGb: [10, "guess", "GB kept in S3, old versions included"],
  scannedGb: [100, "guess", "GB that Athena scans a month"],
  dpuHourPrice: [0.44, "quoted", "USD for a DPU-hour of a crawler, or of a job before Glue 6"],
  flexDpuHourPrice: [0.29, "unconfirmed", "USD for a DPU-hour of a FLEX job"],
  memoryDpuHourPrice: [0.52, "unconfirmed", "USD for a DPU-hour on R workers"],
  glue6PriceFactor: [0.7, "quoted", "Multiplier of the three DPU prices on Glue 6"],
  gravitonPriceFactor: [1, "unconfirmed", "Further multiplier on Graviton workers"],
  athenaTbPrice: [5, "quoted", "USD for a TB that Athena scans"],
  storageGbPrice: [0.023, "unconfirmed", "USD for a GB-month in S3 Standard"],
  keyMonthPrice: [1, "unconfirmed", "USD a month for a KMS key"],
  lambdaGbHourPrice: [0.048, "unconfirmed", "USD for a GB-hour of Lambda on Arm"],
  secretMonthPrice: [0.4, "unconfirmed", "USD a month for a secret"],
  endpointHourPrice: [0.01, "unconfirmed", "USD an hour for a VPC interface endpoint"],
} satisfies Record<string, [value: number, basis: Basis, meaning: string]>;

export type AssumptionKey = keyof typeof DEFAULTS;
export type Overrides = Record<string, string | number>;

const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export class Assumptions {
  private readonly overridden: Map<string, number>;

  /** `taskKeys` describes each key that applies to one task, such as `jobMinutes.movies`. */
  constructor(
    overrides: Overrides,
    private readonly taskKeys: Map<string, string>,
  ) {
    const known = [...Object.keys(DEFAULTS), ...taskKeys.keys()];
    const diagnostics = Object.entries(overrides).flatMap(([key, value]): Diagnostic | [] => {
      if (!known.includes(key)) return describeUnknownName(key, known, `there is no assumption "${key}".`);
      if (DECIMAL.test(String(value)) && Number.isFinite(Number(value))) return [];
      const hint = "Give it a number that is not negative, such as 12 or 0.5.";
      return { code: "invalid-argument", value: key, message: `${key} is "${value}".`, hint };
    });
    throwDiagnostics(diagnostics, "--assume");
    this.overridden = new Map(Object.entries(overrides).map(([key, value]) => [key, Number(value)]));
  }

  getValue(key: AssumptionKey, task?: string): number {
    return (
      this.overridden.get(task === undefined ? key : `${key}.${task}`) ?? this.overridden.get(key) ?? DEFAULTS[key][0]
    );
  }

  list(): Assumption[] {
    const general = Object.entries(DEFAULTS).map(([key, [value, basis, meaning]]): Assumption => {
      const override = this.overridden.get(key);
      return { key, value: override ?? value, meaning, basis: override === undefined ? basis : "yours" };
    });
    const perTask = [...this.overridden].flatMap(([key, value]): Assumption[] => {
      const meaning = this.taskKeys.get(key);
      return meaning ? [{ key, value, meaning, basis: "yours" }] : [];
    });
    return [...perTask, ...general];
  }
}
