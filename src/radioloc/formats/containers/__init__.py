"""Files other than delimited text that hold a table: JSON, workbooks, Parquet, SQLite and XML."""
