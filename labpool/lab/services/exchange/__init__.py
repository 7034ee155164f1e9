"""Orders and analysers' results in, and released results out. Nothing here touches a network."""
