"""The results folder: Parquet datasets and their manifest."""
