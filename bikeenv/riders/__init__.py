"""A city that is played rider by rider, over several days: scenarios, files and episodes.

It may import dispatch and all below it.
"""
