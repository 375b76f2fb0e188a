"""The user's two controllers, whatever their make."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import xr

from voxglow.app.headset import bindings
from voxglow.app.headset.hands import Reading
from voxglow.app.headset.poses import pose_matrix
from voxglow.app.headset.runtime import destroy
from voxglow.app.headset.session import Session
from voxglow.errors import warn

# A pose that is valid but not tracked is a guess, and leaps when tracking comes back.
_TRACKED = (
    xr.SPACE_LOCATION_POSITION_VALID_BIT
    | xr.SPACE_LOCATION_POSITION_TRACKED_BIT
    | xr.SPACE_LOCATION_ORIENTATION_VALID_BIT
    | xr.SPACE_LOCATION_ORIENTATION_TRACKED_BIT
)
_BUTTONS = "use", "grab", "menu", "panel", "click"
_TICK_NS = 15_000_000


class Controllers:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._hands = {side: self._path(f"/user/hand/{side}") for side in bindings.SIDES}
        self._set = xr.create_action_set(
            session.runtime.instance,
            xr.ActionSetCreateInfo(action_set_name="voxglow", localized_action_set_name="Voxglow"),
        )
        self._actions = {
            name: self._create_action(name, **action) for name, action in bindings.actions().items()
        }
        self._names: dict[tuple[int, str], dict[str, str]] = {}  # by profile and side
        for profile in bindings.profiles():
            self._suggest(profile, {s: bindings.input_paths(profile, s) for s in self._hands})
        self._spaces = {
            side: [self._create_space(name, path) for name in ("grip_pose", "aim_pose")]
            for side, path in self._hands.items()
        }
        self._asked = {
            side: {name: xr.ActionStateGetInfo(act, path) for name, act in self._actions.items()}
            for side, path in self._hands.items()
        }
        attach = xr.SessionActionSetsAttachInfo(action_sets=[self._set])
        xr.attach_session_action_sets(session.handle, attach)

    def read(self, time: int) -> dict[str, Reading]:
        """The hands that are tracked at a time. There are none while another program has focus."""
        if not self._session.focused:
            return {}
        active = [xr.ActiveActionSet(self._set, xr.NULL_PATH)]
        try:
            xr.sync_actions(self._session.handle, xr.ActionsSyncInfo(active_action_sets=active))
        except xr.SessionNotFocused:  # the event that says so is still on its way
            return {}
        return {side: hand for side in self._hands if (hand := self._read_hand(side, time))}

    def tick(self, side: str, strength: float) -> None:
        """A short pulse, with a strength from 0 to 1."""
        with suppress(xr.SessionNotFocused):
            xr.apply_haptic_feedback(
                self._session.handle,
                xr.HapticActionInfo(self._actions["tick"], self._hands[side]),
                xr.HapticVibration(_TICK_NS, xr.FREQUENCY_UNSPECIFIED, strength),
            )

    def close(self) -> None:
        destroy(xr.destroy_action_set, self._set)

    def _read_hand(self, side: str, time: int) -> Reading | None:
        handle, path = self._session.handle, self._hands[side]
        grip, aim = (xr.locate_space(at, self._session.room, time) for at in self._spaces[side])
        if grip.location_flags & aim.location_flags & _TRACKED != _TRACKED:
            return None
        asked = self._asked[side]
        buttons = {name: xr.get_action_state_float(handle, asked[name]) for name in _BUTTONS}
        if not any(button.is_active for button in buttons.values()):
            return None
        stick = xr.get_action_state_vector2f(handle, asked["stick"]).current_state
        profile = xr.get_current_interaction_profile(handle, path).interaction_profile
        return Reading(
            pose_matrix(grip.pose),
            pose_matrix(aim.pose),
            {name: button.current_state for name, button in buttons.items()},
            (stick.x, stick.y),
            self._names.get((profile, side), {}),
        )

    def _path(self, text: str) -> Any:
        return xr.string_to_path(self._session.runtime.instance, text)

    def _input(self, side: str, path: str) -> Any:
        return self._path(f"/user/hand/{side}/{path}")

    def _create_action(self, name: str, kind: str, label: str) -> Any:
        return xr.create_action(
            self._set,
            xr.ActionCreateInfo(
                action_name=name,
                action_type=xr.ActionType[kind],
                subaction_paths=list(self._hands.values()),
                localized_action_name=label,
            ),
        )

    def _create_space(self, action: str, hand: Any) -> Any:
        wanted = xr.ActionSpaceCreateInfo(self._actions[action], hand)
        return xr.create_action_space(self._session.handle, wanted)

    def _suggest(self, profile: str, inputs: Mapping[str, Mapping[str, str]]) -> None:
        suggestion = xr.InteractionProfileSuggestedBinding(
            interaction_profile=self._path(f"/interaction_profiles/{profile}"),
            suggested_bindings=[
                xr.ActionSuggestedBinding(self._actions[name], self._input(side, at))
                for side, paths in inputs.items()
                for name, at in paths.items()
            ],
        )
        runtime = self._session.runtime
        try:
            xr.suggest_interaction_profile_bindings(runtime.instance, suggestion)
        except xr.PathUnsupportedError:
            warn(f"{runtime.name} refused the bindings for {profile}, which may then do nothing.")
        for side in inputs:
            self._names[suggestion.interaction_profile, side] = bindings.input_names(profile, side)
