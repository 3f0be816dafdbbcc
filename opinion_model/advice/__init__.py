"""Which few edits serve a goal best, by the theory alone. docs/advice.md has the method."""
