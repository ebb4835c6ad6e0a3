"""Tables and queries. All SQL is here."""
