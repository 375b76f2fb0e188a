"""One module a file format, and what they share. `voxglow.data.readers` chooses among them."""
