"""The one table reader, for files, records and data frames."""
