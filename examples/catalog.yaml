# An Iceberg table by its name in a REST catalog, which vends the credentials for its files. Each run loads what changed.
apiVersion: v1
kind: Secret
metadata:
  name: catalog
stringData:
  CATALOG_CLIENT_ID: replace-me
  CATALOG_CLIENT_SECRET: replace-me
---
apiVersion: indexload.dev/v1alpha1
kind: IndexLoad
metadata:
  name: orders
spec:
  source:
    table: sales.orders
    catalog:
      type: rest
      url: https://catalog.example.com/api/catalog
      warehouse: lake
      secretName: catalog
    incremental: true
  document:
    idField: id
  target:
    urls: [http://elasticsearch:9200]
    index: orders
