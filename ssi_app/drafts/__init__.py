"""What `ssi new` writes: a commented study of each kind."""
