"""Channel power from IQ samples."""
