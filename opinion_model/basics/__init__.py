"""What everything may use: errors, limits, numerals and the names of array types."""
