"""The whole path from `rss` to `source/`, for any estimator of emitters that stand still."""

from collections.abc import Callable

from std_srvs.srv import Trigger

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.jobs.live.scheduler import Estimator, Scheduler
from radioloc.jobs.live.worker import Worker
from radioloc.ros.base import BaseNode
from radioloc.ros.estimate_output import EstimateOutput
from radioloc.ros.reading_input import InputSettings, ReadingInput


class Locating:
    """Subscribes, estimates in turns off the executor, publishes, and serves `~/reset`."""

    def __init__(
        self,
        node: BaseNode,
        estimator: Estimator,
        target: str,
        period_s: float,
        moving: InputSettings | None,
        prepare: Callable[[Readings], Readings] | None = None,
        on_source: Callable[[Estimate, float, str], None] | None = None,
    ) -> None:
        """`moving` and `prepare` are passed to `ReadingInput`.

        `on_source` gets the estimate that is under `source/`, with its time and frame.
        """
        self._on_source = on_source
        self._node, self._estimator, self._period_s = node, estimator, period_s
        self._scheduler = Scheduler(lambda name: next(iter(estimator.estimates([name])), None))
        self._output = EstimateOutput(node, target)
        self._worker = Worker(
            node, estimator.update, self._publish, self._forget, period_s=period_s
        )
        self._input = ReadingInput(node, self._worker.put, moving, prepare=prepare)
        node.create_service(Trigger, "~/reset", self._on_reset)

    def _publish(self, time_s: float) -> bool:
        counts = self._estimator.counts()
        estimates = self._scheduler.renew(counts, self._output.source, self._period_s / 2)
        self._output.publish(estimates, time_s, self._input.frame_id)
        for estimate in estimates:
            if self._on_source and estimate.emitter == self._output.source:
                self._on_source(estimate, time_s, self._input.frame_id)
        self._node.health.show("emitters awaiting their turn", self._scheduler.waiting)
        return self._scheduler.waiting > 0

    def _forget(self) -> None:
        self._estimator.reset()
        self._scheduler.reset()
        self._output.publish([], self._node.now_s(), self._input.frame_id)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._worker.reset()
        response.success = True
        return response
