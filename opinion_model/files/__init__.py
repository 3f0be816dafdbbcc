"""Networks, agent tables and scenarios in; results out. docs/file-formats.md gives the rules."""
