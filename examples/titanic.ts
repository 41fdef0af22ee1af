/** One table made twice: by a PySpark script of the user's own, and by SQL that needs no Spark to try. */
import { CatalogedDataset, GlueSparkJob, type DataLake, type ScriptTable } from "pulumi-datalake";

const PASSENGERS: ScriptTable = {
  description: "Passengers, typed and banded by age and fare",
  columns: {
    id_passageiro: "int",
    flag_sobrevivencia: "int",
    classe_passageiro: "int",
    nome_passageiro: "string",
    sexo_passageiro: "string",
    idade_passageiro: "int",
    qtd_irmaos_conjuges: "int",
    qtd_pais_filhos: "int",
    numero_ticket: "string",
    vlr_ticket_pago: "decimal(17,2)",
    cabine_passageiro: "string",
    porto_embarque: "string",
    titulo_passageiro: "string",
    classe_cabine_passageiro: "string",
    categoria_idade: "string",
    categoria_vlr_ticket: "string",
    tamanho_da_familia: "int",
  },
  runDatePartition: { column: "anomesdia" },
  checks: { unique: ["id_passageiro"], acceptedValues: { flag_sobrevivencia: [0, 1] } },
};

export function declareTitanic(lake: DataLake, dataDirectory: string): GlueSparkJob[] {
  CatalogedDataset.discover("titanic-raw", { lake, directory: dataDirectory, include: ["titanic/passengers"] });
  return [
    new GlueSparkJob("titanic-script", {
      lake,
      zone: "trusted",
      script: "scripts/titanic.py",
      reads: ["titanic.passengers"],
      writes: { titanic: PASSENGERS },
    }),
    new GlueSparkJob("titanic-sql", {
      lake,
      zone: "trusted",
      tables: { titanic_sql: { ...PASSENGERS, sqlFile: "examples/sql/titanic.sql" } },
    }),
  ];
}
