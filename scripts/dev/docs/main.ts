/** `npm run docs`: rewrites the generated parts of the manual. */
import { writeFileSync } from "node:fs";
import { listManualPages, regeneratePage } from "./pages";
import { writeSchemas } from "./schemas";

writeSchemas();
for (const page of listManualPages()) void regeneratePage(page).then((text) => writeFileSync(page, text));
