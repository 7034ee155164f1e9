"""How pages write dates. Django takes these from a module for each language, never from the settings."""
