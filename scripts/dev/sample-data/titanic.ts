import { createCsvFile, type Row, type SampleFile } from "./files";
import { cycle, Random } from "./random";

const PASSENGERS = 150;
const CLASSES = [
  { number: 1, fares: [26, 260], survival: 0.6, decks: "ABC" },
  { number: 2, fares: [10, 40], survival: 0.4, decks: "DE" },
  { number: 3, fares: [6, 16], survival: 0.2, decks: "FG" },
  { number: 3, fares: [4, 9], survival: 0.2, decks: "FG" },
] as const;
/** The first passengers sit on the edges of the usual age and fare bands. */
const EDGE_AGES = [0.42, 10, 10.5, 20, 40, 60, 60.5];
const EDGE_FARES = [0, 8, 15, 25, 50];

export function generateTitanicFile(): SampleFile {
  const rows = Array.from({ length: PASSENGERS }, (_, index) => generatePassenger(index));
  return createCsvFile("titanic/passengers/train.csv", rows);
}

function generatePassenger(index: number): Row {
  const random = new Random("passenger", index);
  const { number, fares, survival, decks } = random.pick(CLASSES);
  const isFemale = random.chance(0.36);
  const age = EDGE_AGES[index] ?? (random.chance(0.2) ? null : random.integer(1, 35) + random.integer(0, 36));
  const nickname = cycle(["", "", "", "", ' "Sample"', "", "", " (Example Name)"], index);
  return {
    PassengerId: index + 1,
    Survived: Number(random.chance(survival + (isFemale ? 0.35 : -0.1))),
    Pclass: number,
    Name: `Passenger, ${pickHonorific(random, isFemale, age)} Number ${index + 1}${nickname}`,
    Sex: isFemale ? "female" : "male",
    Age: age,
    SibSp: random.pick([0, 0, 0, 1, 1, 3]),
    Parch: random.pick([0, 0, 0, 0, 1, 2]),
    Ticket: random.pick(["", "", "", "EX ", "X/9. "]) + random.integer(900_000, 999_999),
    Fare: EDGE_FARES[index] ?? random.decimal(fares[0], fares[1], 4),
    Cabin: random.chance(number === 1 ? 0.8 : 0.08) ? `${random.pick([...decks])}${random.integer(1, 120)}` : null,
    Embarked: index % 70 === 69 ? null : random.pick(["S", "S", "S", "C", "Q"]),
  };
}

function pickHonorific(random: Random, isFemale: boolean, age: number | null): string {
  if (age !== null && age < 15) return isFemale ? "Miss." : "Master.";
  if (random.chance(0.06)) return isFemale ? "the Countess. of" : random.pick(["Dr.", "Rev."]);
  return isFemale ? random.pick(["Mrs.", "Miss."]) : "Mr.";
}
