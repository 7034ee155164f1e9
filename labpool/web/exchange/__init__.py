"""Other systems: setting them up, orders, messages, analysers' results and deliveries."""
