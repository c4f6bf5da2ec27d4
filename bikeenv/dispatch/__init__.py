"""Many stations, and vans that choose their own stops: scenarios, files and episodes.

It may import network and all below it.
"""
