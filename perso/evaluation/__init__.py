"""How well a rule does on patients that it was not learned from."""
