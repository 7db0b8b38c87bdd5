apiVersion: v2
name: indexload
description: An operator that loads Delta and Iceberg tables, and files, into Elasticsearch, and accounts for every row.
type: application
version: 0.1.0
appVersion: 0.1.0
# Pod failure policies and back-off by index are on by default from 1.29.
kubeVersion: ">=1.29.0-0"
keywords: [elasticsearch, delta-lake, iceberg, parquet, operator]
