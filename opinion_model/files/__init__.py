"""Readers and writers of networks and tables. They know nothing of scenarios."""
