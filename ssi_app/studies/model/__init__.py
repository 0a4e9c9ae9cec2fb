"""The [model], [surrogate] and [screening] tables, which reliability and optimization studies share."""
