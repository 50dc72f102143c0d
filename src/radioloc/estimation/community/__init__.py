"""The published cell-tower method, kept as the baseline that the default estimator must beat.

Alimpertis, Fasarakis-Hilliard and Bletsas, "Community RF Sensing for Source Localization" (the
letter, 2014), and Alimpertis, "Cell Tower Discovery via Particle Filtering" (the report, 2013).
"""
