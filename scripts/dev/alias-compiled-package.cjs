// tsconfig.json maps "pulumi-datalake" to the source. This gives the example program the compiled copy instead.
const { join } = require("node:path");

const root = join(__dirname, "..", "..");
require.cache[join(root, "components", "index.ts")] = {
  loaded: true,
  get exports() {
    return require(join(root, "dist", "components"));
  },
};
