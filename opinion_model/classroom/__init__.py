"""A live experiment in which the class is the network."""
