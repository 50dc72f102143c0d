"""Runs nodes as real processes on a private DDS domain, and talks to them.

    with Ros() as ros:
        poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
        nodes = ros.launch("simulate.launch.xml", namespace="")  # or ros.start("locator", seed=1)
        ros.wait_for(lambda: poses)
        assert nodes["locator"].stop() == 0

Tests under tests/ros/ get one as the fixture `ros`.
"""

import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from launch_reader import Launched, read_launch
from rcl_interfaces.srv import ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

PATIENCE_S = float(os.environ.get("RADIOLOC_TEST_PATIENCE_S", "90"))
_DOMAINS = range(30, 101)  # above these, DDS ports fall among the kernel's ephemeral ones


class Process:
    """A running node."""

    def __init__(self, name, command, log_path, **options):
        self.name, self._log_path = name, log_path
        self.was_stopped = False
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(command, stdout=log, stderr=log, **options)

    @property
    def output(self):
        """All that it has printed."""
        return self._log_path.read_text(errors="replace")

    @property
    def is_running(self):
        return self.popen.poll() is None

    def wait(self):
        """Wait for it to end by itself, and return its exit status."""
        self.was_stopped = True
        return self.popen.wait(PATIENCE_S)

    def stop(self, how=signal.SIGINT):
        """Signal it, and return its exit status."""
        self.popen.send_signal(how)
        return self.wait()


class Ros:
    """A private domain with a probe, `node`, which spins on a thread of its own."""

    def __init__(self):
        self.domain, self._lock_file = _claim_domain()
        self.processes = []
        self.not_started = []  # what launch files hold of other packages
        self.diagnostics = []
        self._folder = tempfile.TemporaryDirectory(prefix="radioloc-ros-")
        self.environment = os.environ | {
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_LOG_DIR": self._folder.name,
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=self.domain, initialize_logging=False)
        self.node = rclpy.create_node(
            "probe", context=self._context, enable_rosout=False, start_parameter_services=False
        )
        self.node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda m: self.diagnostics.extend(m.status), 100
        )
        self._is_open = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def launch(self, launch_file, /, *, only=None, **arguments):
        """Start a shipped launch file's nodes, or those named in `only`; return them by name."""
        started = {}
        for entry in read_launch(launch_file, **arguments):
            name = entry.name or entry.executable.removesuffix("_node")
            if entry.package == "radioloc" and (only is None or name in only):
                started[name] = self._start(entry)
            else:
                self.not_started.append(entry)
        return started

    def start(self, module, /, *, node_name="", namespace="", remaps=None, **parameters):
        """Start one node of ros/nodes with these parameters."""
        given = [{k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}]
        pairs = list((remaps or {}).items())
        return self._start(
            Launched("radioloc", f"{module}_node", node_name, namespace, given, pairs)
        )

    def run(self, name, command):
        """Start any other program in this domain."""
        log_path = Path(self._folder.name) / f"{len(self.processes)}-{name}.log"
        self.processes.append(Process(name, command, log_path, env=self.environment))
        return self.processes[-1]

    def collect(self, message_type, topic, qos=None):
        """Return a list that grows with each message on the topic."""
        messages = []
        if qos is None and (topic.endswith("tracks") or "source/" in topic or "belief/" in topic):
            # A last estimate is sent only once, perhaps before discovery has finished.
            qos = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        qos = qos or QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def publisher(self, message_type, topic, qos=1000, subscribers=1):
        """Return a publisher, once it has that many subscribers."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.wait_for(lambda: publisher.get_subscription_count() >= subscribers, f"{topic} readers")
        if subscribers:
            self._wait_until_known(topic)
        return publisher

    def call(self, service, service_type=Trigger, request=None):
        """Call a service and return its response."""
        client = self.node.create_client(service_type, service)
        self.wait_for(client.service_is_ready, f"the service {service}")
        answer = client.call_async(request or service_type.Request())
        self.wait_for(answer.done, f"an answer from {service}")
        return answer.result()

    def status(self, node_name):
        """Return a node's latest diagnostics as a dict, with its "message" and "level"."""
        for status in reversed(self.diagnostics):
            if status.name.endswith("/" + node_name.lstrip("/")):
                figures = {item.key: item.value for item in status.values}
                return figures | {"message": status.message, "level": ord(status.level)}
        return {}

    def wait_for_status(self, node_name, text="", meanwhile=None):
        """Wait until a node's diagnostic message holds the text, and return `status`."""

        def matching():
            status = self.status(node_name)
            return status if status and text in status["message"] else None

        return self.wait_for(matching, f"{node_name} to report {text!r}", meanwhile=meanwhile)

    def wait_for(self, condition, what="a condition", *, timeout_s=PATIENCE_S, meanwhile=None):
        """Return the condition's first true value, calling `meanwhile` 20 times a second."""
        deadline_s = time.monotonic() + timeout_s
        while not (value := condition()):
            for process in self.processes:
                has_died = not process.was_stopped and process.popen.poll()
                assert not has_died, f"{process.name} died while waiting for {what}\n{self._logs()}"
            assert time.monotonic() < deadline_s, f"gave up waiting for {what}\n{self._logs()}"
            if meanwhile:
                meanwhile()
            time.sleep(0.05)
        return value

    def close(self):
        """End every process, and free the domain."""
        for process in self.processes:
            process.popen.terminate()
        for process in self.processes:
            try:
                process.popen.wait(15)
            except subprocess.TimeoutExpired:
                process.popen.kill()
                process.popen.wait()
        self._is_open = False
        self._thread.join()
        self.node.destroy_node()
        self._context.shutdown()
        self._folder.cleanup()
        self._lock_file.close()

    def _start(self, entry):
        module = entry.executable.removesuffix("_node")
        stem = Path(self._folder.name) / f"{len(self.processes)}-{module}"
        code = f"import sys; from radioloc.ros.nodes.{module} import main; sys.exit(main())"
        command = [sys.executable, "-c", code, *entry.arguments, *_ros_arguments(entry, stem)]
        # The child shares the lock, so the domain stays taken even if it outlives a killed test.
        options = {"env": self.environment, "pass_fds": [self._lock_file.fileno()]}
        process = Process(entry.name or module, command, stem.with_suffix(".log"), **options)
        self.processes.append(process)
        return process

    def _wait_until_known(self, topic):
        """Wait until the readers know our publisher, since what comes earlier is lost to them.

        DDS announces publishers in order, so an answer to a newer service client proves it.
        """

        def readers():
            found = self.node.get_subscriptions_info_by_topic(topic)
            return found if all("UNKNOWN" not in reader.node_name for reader in found) else None

        for reader in self.wait_for(readers, f"the names of the readers of {topic}"):
            service = f"{reader.node_namespace.rstrip('/')}/{reader.node_name}/list_parameters"
            if reader.node_name != "probe":
                self.call(service, ListParameters)

    def _spin(self):
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(self.node)
        while self._is_open:
            executor.spin_once(timeout_sec=0.1)
        executor.shutdown()

    def _logs(self):
        return "\n".join(
            f"--- {process.name} {self.status(process.name)}\n{process.output[-3000:]}"
            for process in self.processes
        )


def _ros_arguments(entry, stem):
    words = ["--ros-args"]
    if entry.name:
        words += ["-r", f"__node:={entry.name}"]
    if entry.namespace:
        words += ["-r", f"__ns:=/{entry.namespace.lstrip('/')}"]
    for number, given in enumerate(entry.parameters):
        path = given
        if isinstance(given, dict):
            path = Path(f"{stem}-{number}.yaml")
            path.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
        if given:
            words += ["--params-file", str(path)]
    for source, target in entry.remaps:
        words += ["-r", f"{source}:={target}"]
    return words


def _claim_domain():
    """Lock a domain that no other test on this computer holds."""
    for offset in range(len(_DOMAINS)):
        domain = _DOMAINS[(os.getpid() + offset) % len(_DOMAINS)]
        lock_file = Path(tempfile.gettempdir(), f"radioloc-{os.getuid()}-domain-{domain}").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock_file.close()
        else:
            return domain, lock_file
    raise RuntimeError("every ROS domain for tests is taken")
