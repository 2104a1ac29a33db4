"""The YAML file of one machine: its schema, its loader and commented templates.

`schema` is the whole file, put together from the sections in the other modules. `loader` reads a
`document` into it, and `explain` words what is wrong. Every other package imports this one, and it
imports none of them.
"""
