"""Bags of ROS 2 (mcap or sqlite3) and of ROS 1, read with no ROS installed."""
