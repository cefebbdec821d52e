"""The archive: schema, migrations and queries."""
