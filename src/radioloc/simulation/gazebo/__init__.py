"""A floor plan as a Gazebo world, with our quadrotor or our wheeled robot in it."""
