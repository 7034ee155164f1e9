"""Other systems: senders, orders, analysers' results, destinations and deliveries."""
