"""Pictures, pages and map files made from results."""
