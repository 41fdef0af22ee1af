import { expect } from "chai";
import * as fc from "fast-check";
import { PhysicalNames } from "../../../components/lake/names";

const odd = fc.oneof(
  fc.string({ unit: "grapheme", maxLength: 120 }),
  fc.string({ unit: fc.constantFrom(..."aA1-_. "), maxLength: 6 }),
  fc.string({ maxLength: 3 }).map((tail) => `${"very-long-".repeat(9)}${tail}`),
  fc.constantFrom("sthree", "xn--", "amzn-s3-demo", "aws"),
);
const check = (property: fc.IProperty<any>) => fc.assert(property, { seed: 5, numRuns: 400 });

describe("physical names", () => {
  it("never change, since a change would replace deployed buckets", () => {
    // The hashes are the start of `printf '%s' '["shop","dev","lake"]' | sha256sum`, and so on.
    const names = new PhysicalNames("shop", "dev", "lake");
    expect(names.getName("movies-trusted")).to.equal("lake-dev-9b5a3829-movies-trusted");
    expect(names.getName("Preço_Médio")).to.equal("lake-dev-9b5a3829-preco-medio--ecae0606");
    expect(names.getDatabaseName("refined")).to.equal("lake_dev_9b5a3829_refined");
    expect(names.getBucketName("raw", "123456789012", "us-east-1")).to.equal("lake-dev-9b5a3829-raw-9308a7be");
  });

  it("are valid for S3, IAM and Athena however long or odd the stack's names are", () => {
    check(
      fc.property(odd, odd, odd, odd, (project, stack, lake, part) => {
        const names = new PhysicalNames(project, stack, lake);
        expect(names.getBucketName(part, "123456789012", "us-east-1")).to.match(
          /^(?!xn--|sthree-|amzn-s3-demo-)[a-z][a-z0-9-]{1,61}[a-z0-9]$/,
        );
        expect(names.getName(part)).to.match(/^[a-z][a-z0-9-]{1,63}$/);
        expect(names.getDatabaseName("d".repeat(255))).to.match(/^[a-z][a-z0-9_]{1,251}$/);
      }),
    );
  });

  it("differ if the project, the stack, the lake or the suffix does", () => {
    check(
      fc.property(odd, odd, odd, (a, b, same) => {
        fc.pre(a !== b);
        const idsWith = (word: string) =>
          [
            new PhysicalNames(word, same, same),
            new PhysicalNames(same, word, same),
            new PhysicalNames(same, same, word),
          ].map(({ id }) => id);
        idsWith(a).forEach((id, index) => expect(id).not.to.equal(idsWith(b)[index]));
        const names = new PhysicalNames(same, same, same);
        expect(names.getName(a)).not.to.equal(names.getName(b));
        expect(names.getBucketName(a, "1", "r")).not.to.equal(names.getBucketName(b, "1", "r"));
      }),
    );
  });

  it("distinguish databases that differ only after the length limit", () => {
    const names = new PhysicalNames("shop", "dev", "lake");
    expect(names.getDatabaseName(`${"d".repeat(254)}a`)).not.to.equal(names.getDatabaseName(`${"d".repeat(254)}b`));
  });

  it("give the same stack other buckets in another account or region", () => {
    const names = new PhysicalNames("shop", "dev", "lake");
    const buckets = [
      names.getBucketName("raw", "1", "us-east-1"),
      names.getBucketName("raw", "2", "us-east-1"),
      names.getBucketName("raw", "1", "eu-west-1"),
    ];
    expect(new Set(buckets).size).to.equal(3);
  });
});
