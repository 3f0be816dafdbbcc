"""Making runs: the Mesa agents and model, and the compiled kernel. Start with agents.py."""
