"""Models of who got which treatment and of how they did, and the doubly robust scores made from them."""
