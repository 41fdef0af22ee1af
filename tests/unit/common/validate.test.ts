import { expect } from "chai";
import { z } from "zod";
import { checkName } from "../../../src/common/names";
import { addIssue, toRefinement, validate, withHint } from "../../../src/common/validate";

function getDiagnostics(schema: z.ZodType, input: unknown) {
  try {
    validate("", schema, input);
  } catch (error: any) {
    return error.diagnostics;
  }
}

describe("validate", () => {
  const expected = { code: "invalid-argument", message: "this is odd.", hint: "Add 1." };
  const isEven = (value: unknown) => Number(value) % 2 === 0;
  const options = withHint(expected.message, expected.hint);
  const schemas = {
    refine: z.number().refine(isEven, options),
    custom: z.custom(isEven, options),
    superRefine: z.number().superRefine((_, context) => addIssue(context, expected.message, expected.hint)),
    "a union's branch": z.union([z.string(), z.number().refine(isEven, options)]),
  };
  for (const [name, schema] of Object.entries(schemas)) {
    it(`keeps the hint of ${name} apart from the message`, () => {
      const diagnostics = getDiagnostics(z.object({ count: schema }), { count: 1 });
      expect(diagnostics).to.deep.equal([{ ...expected, path: ["count"] }]);
    });
  }

  it("distinguishes a bigint from a number", () => {
    expect(getDiagnostics(z.number(), 3n)[0].message).to.equal("expected number, but got the bigint 3n.");
  });

  it("keeps the diagnostics of a check that throws", () => {
    const schema = z.array(z.string().superRefine(toRefinement((name: string) => checkName("zone", name))));
    const [diagnostic] = getDiagnostics(schema, ["raw", "Raw"]);
    expect(diagnostic).to.deep.include({ path: [1], value: "Raw", hint: 'Try "raw".' });
  });
});
