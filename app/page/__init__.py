"""One browser tab's side on the server. Its state changes on the server's loop alone."""
