"""ROS maps: load, generate, cast rays, count walls and find routes."""
