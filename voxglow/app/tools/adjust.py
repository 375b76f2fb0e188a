"""Tools that turn a drag into a number: window and level, the threshold, time."""

from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.tools.tool import Follow, Tool
from voxglow.scene.activity import threshold_edits
from voxglow.scene.edits import Set
from voxglow.scene.picking import Hit
from voxglow.scene.scene import Scene
from voxglow.scene.time import current_frame, frame_count, frame_edits
from voxglow.scene.transfer import ChannelTransfer, ScalarTransfer

_WIDTHS_A_SPAN = 8.0  # a factor
_THRESHOLDS_A_SPAN = 6.0  # a factor
_LEAST_FRAMES_A_SPAN = 12
_MOST_SPANS = 4.0  # keeps a wild drag from overflowing


class WindowTool(Tool):
    name, label = "window", "Window"
    hint = "Drag on a volume: right widens its window, up raises its level."
    _key = ""

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        # A window that has made its volume invisible must still be within reach.
        visible = [key for key, layer in self.scene.state.layers.items() if layer.visible]
        liked = [hit.layer if hit else None, self._key, *visible]
        self._key = next((k for k in liked if k in visible and k and _windows(self.scene, k)), "")
        if not self._key:
            self.workspace.notify("No layer with a window is shown. Open or show one.")
            return None
        windows = _windows(self.scene, self._key)
        signed = getattr(self.scene.state.layers[self._key].transfer, "signed", False)

        def follow(drag: Drag, _: Hit | None) -> None:
            right, up = _swipe(drag)
            edits = []
            for path, (low, high) in windows.items():
                middle = (low + high) / 2 + (0 if signed else up * (high - low))
                half = (high - low) / 2 * _WIDTHS_A_SPAN**right
                edits.append(Set(path, (middle - half, middle + half)))
            self.edit(*edits)

        return follow

    @property
    def readout(self) -> str:
        windows = _windows(self.scene, self._key).values()
        return "\n".join(f"window {b - a:.4g}, level {(a + b) / 2:.4g}" for a, b in windows)


class ThresholdTool(Tool):
    name, label = "threshold", "Threshold"
    hint = "Drag up to raise the activity's threshold, and down to lower it."

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        if (activity := self.scene.state.activity) is None:
            self.workspace.notify("There is no activity map to threshold. Open one.")
            return None

        def follow(drag: Drag, _: Hit | None) -> None:
            threshold = activity.threshold * _THRESHOLDS_A_SPAN ** _swipe(drag)[1]
            self.edit(
                *threshold_edits(threshold, activity.saturation + (threshold - activity.threshold))
            )

        return follow

    @property
    def readout(self) -> str:
        activity = self.scene.state.activity
        return f"threshold {activity.threshold:.3g}" if activity else ""


class TimeTool(Tool):
    name, label, hint = "time", "Time", "Drag right for later frames, and left for earlier ones."

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        first = current_frame(self.scene)
        if frame_count(self.scene) == 1:
            self.workspace.notify("Nothing here changes with time. Open a 4-D volume.")
            return None

        def follow(drag: Drag, _: Hit | None) -> None:
            frames = frame_count(self.scene)
            frame = first + round(drag.swipe[0] * max(frames, _LEAST_FRAMES_A_SPAN))
            edits = frame_edits(self.scene, min(max(frame, 0), frames - 1))
            self.edit(*edits, Set("playback.playing", False))

        return follow

    @property
    def readout(self) -> str:
        frames = frame_count(self.scene)
        return f"frame {current_frame(self.scene)} of 0-{frames - 1}" if frames > 1 else ""


def _windows(scene: Scene, key: str) -> dict[str, tuple[float, float]]:
    """By their paths in the scene. Labels have none, and channels one each."""
    layer, path = scene.state.layers.get(key), f"layers.{key}.transfer"
    match layer and layer.transfer:
        case ScalarTransfer(window=window):
            return {f"{path}.window": window}
        case ChannelTransfer(channels=channels):
            return {f"{path}.channels.{n}.window": each.window for n, each in enumerate(channels)}
    return {}


def _swipe(drag: Drag) -> tuple[float, float]:
    right, up = (min(max(spans, -_MOST_SPANS), _MOST_SPANS) for spans in drag.swipe)
    return right, up
