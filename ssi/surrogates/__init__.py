"""Quick stand-ins for a slow model, each with its own error measured."""
