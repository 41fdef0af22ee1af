name: datalake
description: Example data lakes on S3, Glue and Athena
main: index.ts
runtime:
  name: nodejs
  options:
    typescript: false
    nodeargs: --require tsx/cjs

# Every argument of DataLake is a key; docs/config.md lists them all.
# Pulumi has no type for an object, so those keys are checked by the program alone.
config:
  pipelines:
    description: The example pipelines to build, out of movies, ecommerce, titanic, payroll and crm.
    type: array
    items: { type: string }
    default: [movies, ecommerce, titanic, payroll]
  dataDirectory:
    description: The folder of raw files, laid out as <database>/<table>/<files>.
    type: string
    default: data
  tmdb:
    description: Whether the film pipeline fetches from TMDB's API. true, or an object with a baseUrl and a query.
    default: false
  uploadFiles:
    description: Whether local files are uploaded, or are only a sample of what others deliver.
    type: boolean
    default: true
  zones:
    description: The stages that data moves through.
    type: array
    items: { type: string }
    default: [raw, trusted, refined]
  schedule:
    description: When the workflows run, as cron(minute hour day month weekday year) in UTC. Empty means on demand.
    type: string
    default: ""
  tags:
    description: Tags for every resource.
    default: {}
  jobDefaults:
    description: >-
      Settings for every job, such as workerType, numberOfWorkers, flex, autoScaling, timeoutMinutes, maxRetries and
      maxConcurrentRuns.
    default: {}
  jobOverrides:
    description: The same settings for single jobs and models, by name.
    default: {}
  protect:
    description: Whether Pulumi refuses to delete the lake.
    type: boolean
    default: false
  destroyData:
    description: Whether deleting the lake also deletes its buckets, their content and its key.
    type: boolean
    default: false
  keepVersionsDays:
    description: For how many days objects that are overwritten, or that a job deletes, can be restored. 0 turns versioning off.
    type: integer
    default: 30
  accessLogs:
    description: Whether S3 logs every request to the lake's buckets.
    type: boolean
    default: false
  logRetentionDays:
    description: For how many days job, crawler and access logs are kept.
    type: integer
    default: 90
  lifecycleRules:
    description: When the data of a zone moves to cheaper storage, or expires.
    default: []
  athenaScanLimitGb:
    description: Athena cancels a query that scans more gigabytes than this.
    default: 100
  alerts:
    description: Where failed jobs and crawlers are reported. true, or an object with emails or a topicArn.
    default: false
  network:
    description: Where jobs run. true for a new isolated VPC, or an object with a subnetId and securityGroupIds.
    default: false

  payroll:
    description: A second lake, written as in a lake.yaml. It takes the stack's settings, and those under `lake` over them.
    default:
      lake:
        zones: [bronze, silver, gold]
        layout: singleBucket
        # Its crawler takes no Iceberg table.
        tableFormat: parquet
        logRetentionDays: 30
        jobDefaults:
          glueVersion: "6.0"
          workerType: G.1X
          numberOfWorkers: 2
          autoScaling: false
          maxConcurrentRuns: 1
      discover:
        payroll-bronze:
          zone: bronze
          directory: data
          include: [hr/salaries]
      jobs:
        payroll-silver:
          zone: silver
          tables:
            salaries:
              description: One row to a payment.
              sql: >-
                select id, nome, idade, ativo, salario, data_pagamento,
                  year(data_pagamento) as ano, month(data_pagamento) as mes
                from hr.salaries
              partitionBy: [ano, mes]
              checks:
                notNull: [id, data_pagamento]
        payroll-gold:
          zone: gold
          tables:
            salario_medio:
              description: The mean salary by age, status and month.
              sql: >-
                select idade, ativo, avg(salario) as salario_medio, ano, mes
                from silver.salaries
                group by idade, ativo, ano, mes
              partitionBy: [ano, mes]
      crawlers:
        payroll-gold:
          datasets: [gold.salario_medio]
