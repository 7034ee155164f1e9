"""Pages: views and forms, a module for each step of the lab day."""
