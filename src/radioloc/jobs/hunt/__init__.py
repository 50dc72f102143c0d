"""A live hunt: readings and positions in; a recording, estimates and a view of them out."""
