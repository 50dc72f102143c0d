"""The live page. A command and a node both serve it."""
