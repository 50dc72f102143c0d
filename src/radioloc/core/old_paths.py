"""Import paths of earlier releases, which lead to the same modules in their present places."""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module's released path, and its path now. Both leave out "radioloc.".
MOVED = {
    "errors": "core.errors",
    "readings": "core.readings",
    "settings": "core.settings",
    "setup_files": "jobs.setup_files",
    "site_files": "jobs.site_files",
    "devices.framing": "protocols.framing",
    "navigation.closed_loop": "learning.closed_loop",
    "navigation.environment": "learning.environment",
    "navigation.flight": "learning.flight",
    "navigation.heading_environment": "learning.heading_environment",
    "navigation.inputs": "navigation.control.inputs",
    "navigation.knowledge": "navigation.belief.search_state",
    "navigation.navigator": "navigation.control.navigator",
    "navigation.policy": "navigation.policies.base",
    "navigation.rivals": "navigation.policies.baselines",
    "navigation.safety": "navigation.control.safety",
}


class _Redirector(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_moved = name.startswith("radioloc.") and name.removeprefix("radioloc.") in MOVED
        return importlib.util.spec_from_loader(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        # An import yields whatever stands in sys.modules once the loader is done.
        present = MOVED[module.__name__.removeprefix("radioloc.")]
        sys.modules[module.__name__] = importlib.import_module(f"radioloc.{present}")


def install() -> None:
    """Let the old paths be imported. Nothing is loaded until one is."""
    sys.meta_path.append(_Redirector())
