import { declareCrm } from "./crm";
import { declareEcommerce } from "./ecommerce";
import { declareMovies } from "./movies";
import { declareTitanic } from "./titanic";

export { config } from "./config";
export { declarePayroll } from "./payroll";

/** The pipelines that share the main lake. Each declares its tables there, and returns its last jobs. */
export const examples = {
  movies: declareMovies,
  ecommerce: declareEcommerce,
  titanic: declareTitanic,
  crm: declareCrm,
};
