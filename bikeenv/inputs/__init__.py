"""Reading and checking what users give: numbers, text files, YAML and JSON, and settings.

It imports no other room.
"""
