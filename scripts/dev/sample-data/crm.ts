import { createCsvFile, type Row, type SampleFile } from "./files";
import { Random } from "./random";

const CUSTOMERS = 40;
const DAYS = ["05", "06", "07"];
const CITIES = ["Recife", "Lisboa", "Luanda", "Porto Alegre", "Maputo"];
const TIERS = ["free", "basic", "premium"];

/** Three deliveries of a change feed, in which a change may come days late, and may come twice. */
export function generateCrmFiles(): SampleFile[] {
  const deliveries = Array.from({ length: CUSTOMERS }, (_, index) => generateChanges(index + 1)).flat();
  return DAYS.map((day) =>
    createCsvFile(
      `crm/customer_changes/2026/01/${day}/changes.csv`,
      deliveries.filter(({ days }) => days.includes(day)).map(({ change }) => change),
    ),
  );
}

/** An insert, some updates, and perhaps a delete, each with the days on which it arrives. */
function generateChanges(id: number): { change: Row; days: string[] }[] {
  const random = new Random("subscriber", id);
  const operations = ["I", ...Array<string>(random.integer(0, 2)).fill("U"), ...(random.chance(0.25) ? ["D"] : [])];
  return operations.map((op, step) => {
    const isKnown = op !== "D";
    const change = {
      customer_id: id,
      seq: step * CUSTOMERS + id,
      op,
      city: isKnown && random.chance(0.8) ? random.pick(CITIES) : null,
      tier: isKnown ? random.pick(TIERS) : null,
    };
    return { change, days: random.several(random.chance(0.15) ? 2 : 1, () => random.pick(DAYS)) };
  });
}
