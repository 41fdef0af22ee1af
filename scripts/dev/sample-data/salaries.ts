import { createCsvFile, type Row, type SampleFile } from "./files";
import { Random } from "./random";

const EMPLOYEES = 40;
const PAY_DAYS = ["2023-10-05", "2023-11-06", "2023-12-05", "2024-01-05", "2024-02-05", "2024-03-05"];

export function generateSalariesFile(): SampleFile {
  const rows = PAY_DAYS.flatMap((day) =>
    Array.from({ length: EMPLOYEES }, (_, index) => generatePayslip(index + 1, day)),
  );
  return createCsvFile("hr/salaries/salaries.csv", rows);
}

/** Few distinct ages, so that a mean by age is over several people. */
function generatePayslip(id: number, day: string): Row {
  const employee = new Random("employee", id);
  const age = employee.pick([24, 29, 35, 42, 51, 58]);
  const salary = employee.decimal(age * 90, age * 220, 2);
  const leftOn = employee.chance(0.25) ? employee.pick(PAY_DAYS) : undefined;
  const yearsOn = Number(day.slice(0, 4)) - 2023;
  return {
    id,
    nome: `Funcionário ${id}`,
    idade: age + yearsOn,
    ativo: leftOn === undefined || day < leftOn,
    salario: (salary * (1 + 0.05 * yearsOn)).toFixed(2),
    data_pagamento: day,
  };
}
