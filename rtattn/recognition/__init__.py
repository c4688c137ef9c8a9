"""What a thing is: the pictures that `find` looks for."""
