"""A blade support as a CalculiX model, under generated loads."""
