"""Serving the dashboard: the server, logins, warm-up and memory."""
