"""What users may ask for: the options, their types, defaults and limits. Cheap to import."""
