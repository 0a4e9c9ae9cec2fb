"""Study files. Each kind has a schema, reads its inputs, calls the libraries and describes the result."""
