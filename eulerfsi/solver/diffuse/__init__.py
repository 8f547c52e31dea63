"""The paper's method, term for term: `interface.coupling = "diffuse"`. Read `equations`, and then `scheme`."""
