"""The model as plain data: a scenario, its random stream, its structure and how a run ends."""
