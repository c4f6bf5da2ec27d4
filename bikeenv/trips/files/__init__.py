"""From folders, archives and bytes to tables of text."""
