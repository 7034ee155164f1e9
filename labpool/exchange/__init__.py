"""The face that other systems see: the MLLP listener, and the sending of results."""
