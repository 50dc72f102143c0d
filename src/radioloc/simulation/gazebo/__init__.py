"""A floor plan as a Gazebo world, with our quadrotor in it."""
