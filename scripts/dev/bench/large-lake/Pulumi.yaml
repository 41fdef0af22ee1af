name: large
description: A lake of many tables, or as many bare resources, for the benchmarks
runtime: nodejs
