import os
from contextlib import closing, contextmanager

import pytest

from tests.xr.build import RigUnavailable, build_rig
from tests.xr.puppet import Puppet
from tests.xr.rig import Rig
from tests.xr.user import User


def rig_or_skip():
    try:
        return build_rig()
    except RigUnavailable as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no OpenXR rig: {error}")


@pytest.fixture(scope="session")
def open_rig(tmp_path_factory):
    """Starts a rig, which fails on closing if the validation layer had anything to say."""
    folders = rig_or_skip()

    @contextmanager
    def opened(data=None):
        with closing(Rig(folders, tmp_path_factory.mktemp("rig"), data)) as rig:
            rig.start_screen()
            rig.start_monado()
            yield rig
        messages = rig.validation_messages()
        assert not messages, "\n".join(messages)

    return opened


@pytest.fixture(scope="session")
def rig(open_rig):
    """Shared, since Monado costs nothing while it has no client."""
    with open_rig() as rig:
        yield rig


@pytest.fixture(scope="module")
def puppet(rig):
    puppet = Puppet(rig, env={"DISPLAY": None})
    yield puppet
    status, errors = puppet.stop()
    assert status == 0
    assert len(errors.splitlines()) == 1, errors


@pytest.fixture
def start_puppet(rig):
    """Those that a failed test leaves running are stopped, or they would keep the headset."""
    started = []

    def start(*options, **env):
        started.append(Puppet(rig, *options, env=env))
        return started[-1]

    yield start
    for puppet in started:
        if puppet.process.poll() is None:
            puppet.stop()


@pytest.fixture
def user(rig, puppet):
    """In front of the three balls, with no controller in view and no tool."""
    return User(rig, puppet)
