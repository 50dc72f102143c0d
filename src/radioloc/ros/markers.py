"""Estimates as RViz markers: a dot, a name, the 95 % circle, and an arrow if there is a heading."""

import math
from collections.abc import Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from radioloc.core.arrays import Floats
from radioloc.estimation.estimate import Estimate
from radioloc.ros.health import printable

_SOUND = ColorRGBA(r=0.0, g=0.62, b=0.45, a=1.0)
_DOUBTFUL = ColorRGBA(r=0.9, g=0.62, b=0.0, a=1.0)
_MOST_DRAWN_IN_FULL = 30
_CIRCLE = [(math.cos(step * math.pi / 12), math.sin(step * math.pi / 12)) for step in range(25)]


def draw(estimates: Sequence[Estimate], positions_m: Floats, header: Header) -> MarkerArray:
    """Replace the previous drawing. Of a crowd, only the best heard get more than a dot."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    if estimates:
        radii_m = sorted(estimate.radius95_m for estimate in estimates)
        size_m = max(radii_m[len(radii_m) // 2] / 6, 0.05)
        dots = _marker(header, "positions", 0, Marker.SPHERE_LIST, _SOUND, size_m)
        dots.points = [Point(x=x, y=y) for x, y in positions_m[:1000].tolist()]
        markers.append(dots)
        order = sorted(range(len(estimates)), key=lambda row: -estimates[row].readings)
        for row in order[:_MOST_DRAWN_IN_FULL]:
            markers += _in_full(estimates[row], positions_m[row], row, size_m, header)
    return MarkerArray(markers=markers)


def _in_full(
    estimate: Estimate, position_m: Floats, number: int, size_m: float, header: Header
) -> list[Marker]:
    x, y = position_m.tolist()
    radius_m, details = float(estimate.radius95_m), estimate.details
    colour = _DOUBTFUL if estimate.warnings else _SOUND
    circle = _marker(header, "radius95", number, Marker.LINE_STRIP, colour, size_m / 5)
    circle.points = [Point(x=x + radius_m * cos, y=y + radius_m * sin) for cos, sin in _CIRCLE]
    name = _marker(header, "names", number, Marker.TEXT_VIEW_FACING, colour, 2 * size_m)
    name.text = printable(estimate.emitter) or "source"
    name.pose.position = Point(x=x, y=y + 2 * size_m)
    if details.get("azimuth_deg") is not None:
        azimuth = math.radians(details["azimuth_deg"])  # clockwise from north, or from y
        reach = (2 * radius_m * math.sin(azimuth), 2 * radius_m * math.cos(azimuth))
    else:
        reach = (float(details.get("vx", 0.0)), float(details.get("vy", 0.0)))
    if not 0 < math.hypot(*reach) < math.inf:
        return [circle, name]
    arrow = _marker(header, "headings", number, Marker.ARROW, colour, size_m / 3)
    arrow.scale.y, arrow.scale.z = size_m, 0.0
    arrow.points = [Point(x=x, y=y), Point(x=x + reach[0], y=y + reach[1])]
    return [circle, name, arrow]


def _marker(
    header: Header, group: str, number: int, kind: int, colour: ColorRGBA, size_m: float
) -> Marker:
    scale = Vector3(x=float(size_m), y=float(size_m), z=float(size_m))
    return Marker(header=header, ns=group, id=number, type=kind, color=colour, scale=scale)
