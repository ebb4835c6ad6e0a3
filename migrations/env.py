"""Alembic's entry point. riskvol supplies the connection, inside its own transaction and lock."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="riskvol_version",
    transactional_ddl=True,
)
context.run_migrations()
