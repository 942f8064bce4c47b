"""The input of a design: its layers, their forms, and the ways to edit them."""
