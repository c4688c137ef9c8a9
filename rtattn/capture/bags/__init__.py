"""ROS bags as a source. Only `files` and `opening` can be imported without the bags extra."""
