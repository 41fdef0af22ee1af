/** Importing this makes every run on Spark in the test process share one JVM. */
import "./quick-jvm";
import { retainSparkHost } from "../../../src/executor/spark";

after(retainSparkHost());
