"""The program: command line, server, background runner, saved sessions and studies."""
