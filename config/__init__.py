"""The YAML file of one machine: its schema, its loader and commented templates."""
