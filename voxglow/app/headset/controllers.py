"""The user's two controllers, whatever their make."""

import tomllib
from importlib.resources import files
from typing import Any

import xr

from voxglow.app.headset.grab import Hand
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


class Controllers:
    def __init__(self, session: Session) -> None:
        table = tomllib.loads(files("voxglow").joinpath("assets/bindings.toml").read_text("utf-8"))
        self._session = session
        self._hands = {hand: self._path(f"/user/hand/{hand}") for hand in ("left", "right")}
        self._set = xr.create_action_set(
            session.runtime.instance,
            xr.ActionSetCreateInfo(action_set_name="voxglow", localized_action_set_name="Voxglow"),
        )
        self._actions = {
            name: self._create_action(name, **action) for name, action in table["actions"].items()
        }
        for profile, inputs in table["profiles"].items():
            self._suggest(profile, inputs)
        self._spaces = {
            hand: xr.create_action_space(
                session.handle, xr.ActionSpaceCreateInfo(self._actions["grip_pose"], path)
            )
            for hand, path in self._hands.items()
        }
        attach = xr.SessionActionSetsAttachInfo(action_sets=[self._set])
        xr.attach_session_action_sets(session.handle, attach)

    def read(self, time: int) -> dict[str, Hand]:
        """The hands that are tracked at a time. There are none while another program has focus."""
        if not self._session.focused:
            return {}
        active = [xr.ActiveActionSet(self._set, xr.NULL_PATH)]
        try:
            xr.sync_actions(self._session.handle, xr.ActionsSyncInfo(active_action_sets=active))
        except xr.SessionNotFocused:  # the event that says so is still on its way
            return {}
        hands = {}
        for name, path in self._hands.items():
            location = xr.locate_space(self._spaces[name], self._session.room, time)
            squeeze = xr.get_action_state_float(
                self._session.handle, xr.ActionStateGetInfo(self._actions["grab"], path)
            )
            if squeeze.is_active and location.location_flags & _TRACKED == _TRACKED:
                hands[name] = Hand(pose_matrix(location.pose), squeeze.current_state)
        return hands

    def close(self) -> None:
        destroy(xr.destroy_action_set, self._set)

    def _path(self, text: str) -> Any:
        return xr.string_to_path(self._session.runtime.instance, text)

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

    def _suggest(self, profile: str, inputs: dict[str, str]) -> None:
        bindings = [
            xr.ActionSuggestedBinding(self._actions[name], self._path(f"/user/hand/{hand}/{path}"))
            for name, path in inputs.items()
            for hand in self._hands
        ]
        suggestion = xr.InteractionProfileSuggestedBinding(
            interaction_profile=self._path(f"/interaction_profiles/{profile}"),
            suggested_bindings=bindings,
        )
        runtime = self._session.runtime
        try:
            xr.suggest_interaction_profile_bindings(runtime.instance, suggestion)
        except xr.PathUnsupportedError:
            warn(f"{runtime.name} refused the bindings for {profile}, which may then not grab.")
