"""Flight records from disk: channels, their time base and what is wrong with them."""
