// On a few rows, the optimizing compiler and the parallel garbage collector cost more time than they save.
process.env.SPARK_SUBMIT_OPTS = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";
