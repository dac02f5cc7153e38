"""PostgreSQL: the embedded server, the schemas, and all SQL."""
