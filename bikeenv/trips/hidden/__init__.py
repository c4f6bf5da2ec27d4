"""The demand that empty and full stations hide, from a history of their stocks."""
