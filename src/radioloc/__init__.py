"""Find radio transmitters from received signal strength."""

__version__ = "0.1.0"
