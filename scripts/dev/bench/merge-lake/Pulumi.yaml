name: merge
description: One merged Iceberg table, for the benchmarks
runtime: nodejs
