"""Every test in this folder needs the real rclpy, and is skipped without it."""

import pytest


class _RosModule(pytest.Module):
    def collect(self):
        pytest.importorskip("rclpy", reason="no rclpy: source ROS, or install the 'ros' extra")
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    return _RosModule.from_parent(parent, path=module_path)


@pytest.fixture
def ros():
    """A private DDS domain, whose processes end with the test."""
    from ros_harness import Ros

    with Ros() as domain:
        yield domain
