"""The science, on arrays: no sockets, files or clocks."""
