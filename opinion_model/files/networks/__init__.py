"""One reader per network format. Each returns `Ties`, and `linking` turns those into links."""
