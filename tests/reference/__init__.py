"""A slow checker written straight from the definitions. It imports nothing from the product."""
