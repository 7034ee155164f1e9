"""What configures the process: the environment, the data folder, logging and the proxy."""
