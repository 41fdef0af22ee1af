/** Expands a star schema into ordinary tables, so that the engines need no concept of a model. */
import type { CheckedTable } from "../declarations";
import { LakeError, withErrorContext } from "../../common/errors";
import { describeUnknownName } from "../../common/suggestions";
import { getNames } from "../columns";
import { listReferencedTables } from "../jobs/declared-checks";
import { planSteps, type PendingTable } from "../jobs/job";
import { planStep, type JobContext, type TableBuildSpec } from "../jobs/step";
import type { StarPlan, StepPlan } from "../plan";
import { splitTableName } from "../../common/names";
import { qualifyTableName } from "../registry";
import { getReferencedTables } from "../../sql";
import { expandBridge } from "./bridge";
import { expandCalendar } from "./calendar";
import type {
  BridgeDeclaration,
  DateDimensionDeclaration,
  DimensionDeclaration,
  FactDeclaration,
  ModelDeclaration,
} from "./declarations";
import { expandDimension } from "./dimension";
import { expandFact, listReferences, type Fact } from "./fact";
import { KEY_SCHEMES } from "./keys";
import type { Lookup } from "./lookup";
import type { Dimension, ModelContext } from "./model-context";
import { listSourceTables } from "./source-rows";
import { buildWideView, type WideView } from "./wide-view";

const DEFAULT_UNKNOWN_LABEL = "Unknown";

interface ExpandedModel {
  steps: StepPlan[];
  star: Omit<StarPlan, "name">;
  views: WideView[];
}

/** `dimensions` has the dimensions of the lake's earlier models. Those of `model` are added to it. */
export function expandModel(
  jobContext: JobContext,
  model: ModelDeclaration,
  dimensions: Map<string, Dimension>,
): ExpandedModel {
  return new ModelExpander(jobContext, model, dimensions).run();
}

class ModelExpander {
  private readonly star: Omit<StarPlan, "name"> = { entities: [], relationships: [] };
  private readonly facts = new Map<string, Fact>();
  private readonly context: ModelContext;

  constructor(
    private readonly jobContext: JobContext,
    private readonly model: ModelDeclaration,
    private readonly dimensions: Map<string, Dimension>,
  ) {
    this.context = {
      catalog: jobContext.registry.catalog,
      listInputTables: (sql) => getReferencedTables(jobContext.registry.inlineViews(sql)),
      unknownLabel: model.unknownLabel ?? DEFAULT_UNKNOWN_LABEL,
      keys: KEY_SCHEMES[model.surrogateKeys ?? "bigint"],
      findDimension: (name) => this.findDimension(name),
    };
  }

  run(): ExpandedModel {
    const steps = planSteps([
      ...Object.entries(this.model.dimensions ?? {}).map(([name, dimension]) =>
        this.createPendingDimension(this.qualify(name), dimension),
      ),
      ...Object.entries(this.model.facts ?? {}).flatMap(([name, fact]) => [
        this.createPendingFact(this.qualify(name), fact),
        ...Object.entries(fact.bridges ?? {}).map(([table, bridge]) =>
          this.createPendingBridge(this.qualify(table), bridge, this.qualify(name)),
        ),
      ]),
    ]);
    const views = [...this.facts.values()].map((fact) =>
      buildWideView(fact, (name) => this.jobContext.registry.getTable(name)),
    );
    return { steps, star: this.star, views };
  }

  private createPendingDimension(
    table: string,
    declaration: DimensionDeclaration | DateDimensionDeclaration,
  ): PendingTable {
    return this.createPendingTable(table, declaration, [], () => {
      const { dimension, spec } =
        "calendar" in declaration
          ? expandCalendar(table, declaration, this.context)
          : expandDimension(table, declaration, this.context);
      this.dimensions.set(table, dimension);
      const naturalKey = getNames(dimension.key);
      this.star.entities.push({ table, role: "dimension", primaryKey: [dimension.surrogate], naturalKey });
      return spec;
    });
  }

  private createPendingFact(table: string, declaration: FactDeclaration): PendingTable {
    const dimensions = listReferences(declaration).map(({ dimension }) => this.qualify(dimension));
    return this.createPendingTable(table, declaration, dimensions, () => {
      const { fact, spec } = expandFact(table, declaration, this.context);
      this.facts.set(table, fact);
      this.star.entities.push({ table, role: "fact", primaryKey: [fact.surrogate], naturalKey: getNames(fact.grain) });
      for (const lookup of fact.lookups) this.addRelationship(table, lookup);
      return spec;
    });
  }

  private createPendingBridge(table: string, declaration: BridgeDeclaration, factTable: string): PendingTable {
    return this.createPendingTable(table, declaration, [factTable, this.qualify(declaration.dimension)], () => {
      const fact = this.facts.get(factTable) as Fact;
      const { lookup, spec } = expandBridge(table, declaration, fact, this.context);
      const naturalKey = getNames([...fact.grain, ...lookup.key]);
      this.star.entities.push({ table, role: "bridge", primaryKey: [fact.surrogate, lookup.surrogate], naturalKey });
      this.star.relationships.push({ from: table, column: fact.surrogate, to: factTable, toColumn: fact.surrogate });
      this.addRelationship(table, lookup);
      return spec;
    });
  }

  private createPendingTable(
    name: string,
    declaration: CheckedTable & { from?: string },
    dependencies: string[],
    expand: () => TableBuildSpec,
  ): PendingTable {
    const { from } = declaration;
    const sources = from === undefined ? [] : withErrorContext({ kind: "table", name }, () => listSourceTables(from));
    return {
      name,
      dependencies: [...dependencies, ...sources, ...listReferencedTables(name, declaration)],
      plan: () => {
        const spec = expand();
        const { singleFile } = this.model;
        return planStep(this.jobContext, { ...spec, declaration: { ...spec.declaration, singleFile } });
      },
    };
  }

  private addRelationship(from: string, { surrogate, dimension }: Lookup): void {
    this.star.relationships.push({ from, column: surrogate, to: dimension.table, toColumn: dimension.surrogate });
  }

  private findDimension(name: string): Dimension {
    const dimension = this.dimensions.get(this.qualify(name));
    if (dimension) return dimension;
    const declared = Object.keys(this.model.dimensions ?? {}).map((key) => this.qualify(key));
    const shortNames = [...this.dimensions.keys(), ...declared].map((fullName) => {
      const { table } = splitTableName(fullName);
      return this.qualify(table) === fullName ? table : fullName;
    });
    throw new LakeError(describeUnknownName(name, shortNames, `there is no dimension "${name}".`));
  }

  private qualify(table: string): string {
    return qualifyTableName(table, this.model.database ?? this.model.zone);
  }
}
