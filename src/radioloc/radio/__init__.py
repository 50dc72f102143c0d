"""Radio physics, shared by the simulators, the estimators and the bounds."""
