"""The stresses of static load cases, from each kind of file."""
