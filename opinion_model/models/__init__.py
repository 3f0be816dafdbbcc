"""Published models. Each is an agent class in NAME.py, and its preset in NAME.toml."""
