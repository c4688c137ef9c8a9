"""Starting nodes, their heartbeats, and restarting them."""
