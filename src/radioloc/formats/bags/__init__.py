"""ROS 2 bags, mcap or sqlite3, read with no ROS installed."""
