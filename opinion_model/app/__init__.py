"""The page. Python holds the model and the theory; the JavaScript in static/ only draws."""
