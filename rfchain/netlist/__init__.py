"""From SPICE text to a flat network: lines, cards, the deck's structure, and its expansion."""
