import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { getMemoryCappedCommand } from "../../support/capped";

const LIMIT_MB = 300;

/** By the function that the message must name. */
const RUNAWAYS: [string, string][] = [
  ["sequence", "select count(*) from (select explode(sequence(1, 2000000000)))"],
  ["sequence", "select size(sequence(9223372036854775807, -9223372036854775807, -1))"],
  ["sequence", "select size(sequence(timestamp '2000-01-01', timestamp '2030-01-01', interval 1 second))"],
  // No one row is too large here, only all of them together.
  ["sequence", "select max(size(sequence(date '2020-01-01' + int(id), date '9999-12-31'))) from range(5000)"],
  [
    "sequence",
    "select max(size(sequence(date '2020-01-01' + int(id), date '9999-12-31', interval 1 month))) from range(5000)",
  ],
  ["repeat", "select length(repeat('abc', 1000000000))"],
  ["repeat", "select max(length(repeat(repeat(string(id), 3000), 3000))) from range(5000)"],
  ["repeat", "select length(space(2000000000))"],
  ["lpad", "select length(lpad('a', 2000000000, 'b'))"],
  ["replace", "select length(replace(repeat('a', 100000), 'a', repeat('b', 100000)))"],
  ["format_string", "select length(format_string('%2000000000s', 'a'))"],
  ["array_repeat", "select size(array_repeat(1, 2000000000))"],
  ["array_insert", "select size(array_insert(array(1), 2000000000, 1))"],
];

const LARGE = "select size(sequence(1, 2000000)), length(repeat('ab', 5000000))";

describe("a runaway query", () => {
  it("fails with a message within the memory limit, and a large value that fits succeeds", () => {
    const queries = [...RUNAWAYS.map(([, sql]) => sql), LARGE];
    const output = execFileSync(...getMemoryCappedCommand(2000, join(__dirname, "runaway.ts"), ...queries), {
      env: { ...process.env, DATALAKE_MEMORY_LIMIT: `${LIMIT_MB}MB` },
      encoding: "utf8",
    });
    const { endings, megabytes } = JSON.parse(output);
    RUNAWAYS.forEach(([name, sql], i) =>
      expect(endings[i], sql).to.match(
        new RegExp(`^${name} would allocate .* may use ${LIMIT_MB} MB.*DATALAKE_MEMORY_LIMIT`),
      ),
    );
    expect(endings.at(-1)).to.equal("2000000,10000000");
    expect(megabytes).to.be.below(LIMIT_MB);
  });
});
