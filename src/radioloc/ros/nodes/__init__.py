"""One module per node; each is installed as the executable `<module>_node`."""
