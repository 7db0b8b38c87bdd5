"""CATALOG_URL JAR: runs each line of input, {sql, table}, in Spark, and answers with Spark's reading of that table."""

import json
import sys

from pyspark.sql import SparkSession

url, jar = sys.argv[1:]
settings = {
    "spark.driver.extraClassPath": jar,
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "ERROR",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "spark.sql.defaultCatalog": "lake",
    "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.lake.type": "rest",
    "spark.sql.catalog.lake.uri": url,
    "spark.sql.catalog.lake.io-impl": "org.apache.iceberg.hadoop.HadoopFileIO",
    "spark.sql.catalog.lake.cache-enabled": "false",
}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()

for line in sys.stdin:
    request = json.loads(line)
    for statement in request["sql"]:
        spark.sql(statement).collect()
    rows = spark.sql(f"SELECT to_json(struct(*), map('ignoreNullFields', 'false')) FROM {request['table']}").collect()
    print("rows", json.dumps([json.loads(row[0]) for row in rows]), flush=True)
