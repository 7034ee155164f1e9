"""How fast a lab with a long history is, through a real server. docs/benchmarks.md has the method."""
