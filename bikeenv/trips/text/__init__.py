"""Words, names, time formats and options. It opens no file."""
