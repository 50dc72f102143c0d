"""Searching a building for a transmitter: environments, learning, policies and safety.

Importing this package registers the environments `radioloc/Search-v0` and `radioloc/Headings-v0`.
"""

import gymnasium

gymnasium.register("radioloc/Search-v0", "radioloc.learning.environment:SearchEnv")
gymnasium.register("radioloc/Headings-v0", "radioloc.learning.heading_environment:HeadingEnv")
