name: daily
description: One incremental table over a directory of daily files, for the benchmarks
runtime: nodejs
