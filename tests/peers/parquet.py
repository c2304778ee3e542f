"""Prints a Parquet table as pyarrow reads it."""

import json
import sys

import pyarrow.parquet as pq

table = pq.read_table(sys.argv[1])
table.validate(full=True)
print(json.dumps({"types": [str(field.type) for field in table.schema], "columns": table.to_pydict()}))
