"""The tables, and all that goes into them and comes out."""
