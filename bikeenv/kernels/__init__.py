"""Compiled kernels. They trust their arguments; the modules that call them do the checking.

They import no other room.
"""
