"""The program: the pipeline, and what stands around it."""
