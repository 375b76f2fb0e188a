"""Moving through the frames of a series."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, paint, sliders, widgets
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.layer_choice import layer_form
from voxglow.app.workspace import Workspace
from voxglow.scene.time import current_frame, frame_count, frame_edits

_TIME_ERROR = 0.001


class TimePanel:
    title, icon = "Time", icons.ICON_FA_CLOCK

    def applies(self, workspace: Workspace) -> bool:
        return frame_count(workspace.scene) > 1

    def draw(self, workspace: Workspace) -> None:
        scene = workspace.scene
        state, frame, last = scene.state, current_frame(scene), frame_count(scene) - 1
        playing, width = state.playback.playing, widgets.share(5)
        steps = {
            "First": (icons.ICON_FA_BACKWARD_FAST, 0),
            "Previous": (icons.ICON_FA_BACKWARD_STEP, max(frame - 1, 0)),
            "Play": (icons.ICON_FA_PAUSE if playing else icons.ICON_FA_PLAY, None),
            "Next": (icons.ICON_FA_FORWARD_STEP, min(frame + 1, last)),
            "Last": (icons.ICON_FA_FORWARD_FAST, last),
        }
        for name, (icon, target) in steps.items():
            if widgets.button("", icon, width, selected=target is None, name=name, height=46):
                if target is None:
                    workspace.play_or_pause()
                else:
                    edit(workspace, *frame_edits(scene, target))
            imgui.same_line()
        imgui.new_line()
        new = sliders.slider("Frame", frame, 0, last, unit=f"0 to {last}", whole=True)
        if new is not None:
            edit(workspace, *frame_edits(scene, int(new)))
        form = Form(workspace, "playback", state.playback)
        form.slider("Speed", "steps_per_s", 0.5, 90, log=True, unit="steps a second")
        form.slider("Step", "step", -10, 10, unit="frames", whole=True)

        widgets.heading("Each series")
        forms = {key: layer_form(workspace, key) for key in state.layers}
        if state.activity:
            forms["the activity"] = Form(workspace, "activity", state.activity)
        for name, form in forms.items():
            _draw_series(name, form)


def _draw_series(name: str, form: Form) -> None:
    volume = form.workspace.scene.sources[form.get("source")].volume
    if volume.frames < 2:
        return
    with cards.card(name):
        at = f"{paint.number(form.get('frame') * volume.frame_s)} s" if volume.frame_s else ""
        widgets.fact(name, at)
        form.slider("Frame", "frame", 0, volume.frames - 1, whole=True)
        if form.path != "activity":
            coded = form.get("time_error") is not None
            if widgets.toggle("Keep it compressed on the GPU", coded):
                form.set("time_error", None if coded else _TIME_ERROR)
            if coded:
                form.slider("Error allowed", "time_error", 1e-4, 0.1, log=True, unit="of the range")
