"""Telling stations apart, and what a station table says of them."""
