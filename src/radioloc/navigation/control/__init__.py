"""From measurements and a route to a safe velocity."""
