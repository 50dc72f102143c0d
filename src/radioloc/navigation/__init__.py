"""What runs on board a vehicle that searches a building for a transmitter.

Importing this package registers the Gymnasium environments, by name only.
"""

import gymnasium

gymnasium.register("radioloc/Search-v0", "radioloc.learning.environment:FirstSearchEnv")
gymnasium.register("radioloc/Search-v1", "radioloc.learning.environment:SearchEnv")
gymnasium.register("radioloc/Headings-v0", "radioloc.learning.heading_environment:HeadingEnv")
