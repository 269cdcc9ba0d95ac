"""One account of how a thing fails and is mended, for every kind."""
