"""A ROS 2 node that leaves signals and threads alone: its callbacks run only when it is asked to wait."""

from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from rtattn.errors import RtattnError

DISCOVERY = 5.0  # seconds to wait for the other side


class RosNode:
    def __init__(self, name: str) -> None:
        self._context, self._taken = rclpy.Context(), 0
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node(name, context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    def publisher(self, kind: type, topic: str) -> Any:
        return _on_topic(topic, lambda: self._node.create_publisher(kind, topic, 1))

    def subscribe(self, kind: type, topic: str, take: Callable[[Any], None], depth: int) -> None:
        def count_and_take(message: Any) -> None:
            self._taken += 1
            take(message)

        quality = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)  # suits any publisher
        _on_topic(topic, lambda: self._node.create_subscription(kind, topic, count_and_take, quality))

    def wait(self, seconds: float) -> bool:
        """Take one message, if one comes in this time."""
        before = self._taken
        self._executor.spin_once(timeout_sec=seconds)
        return self._taken > before

    def take_waiting(self) -> None:
        for _ in range(50):  # a fast publisher must not hold us here
            if not (self.wait(0) or self.wait(0)):  # after each message, the executor idles for one call
                return

    def now(self) -> Any:
        return self._node.get_clock().now()

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()


def _on_topic(topic: str, make: Callable[[], Any]) -> Any:
    try:
        return make()
    except NameValidationException:
        raise RtattnError(f"{topic!r} is no ROS 2 topic name: write it as `ros2 topic list` does") from None
