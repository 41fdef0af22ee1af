// A process that a test can kill: runs the plan in argv on Spark, and prints what its scripts log.
import { runLakes } from "../../../src/executor";

const [root, plan] = process.argv.slice(2);
const message = (text: string) => (text.startsWith("pids") ? console.log(text) : console.error(text));
void runLakes([JSON.parse(plan!)], {
  root: root!,
  engine: "spark",
  observer: { started() {}, finished() {}, message },
});
