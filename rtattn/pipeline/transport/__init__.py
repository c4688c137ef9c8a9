"""Messages, sockets and keys."""
