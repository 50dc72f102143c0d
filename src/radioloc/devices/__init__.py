"""Bytes from radio hardware, or from its recordings, to readings. Nothing here imports ROS."""
