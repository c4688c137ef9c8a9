"""What the nodes' loops are built from."""
