"""Software-defined radio: channel power from IQ samples."""
