"""From a batch's calls to its outcomes and their release."""
