"""The real `voxglow join LINK --vr`, drawing one frame for each request of a test."""

import sys

from tests.xr.puppet import _Feed, _watch
from voxglow.app.cli import main
from voxglow.app.commands import reviewing

if __name__ == "__main__":
    show, answers = reviewing.show, sys.stdout

    def stepped(workspace, vr):
        workspace.feeds.append(feed := _Feed(workspace))
        _watch(feed)
        sys.stdout = answers
        show(workspace, vr)
        sys.stdout = sys.stderr

    reviewing.show, sys.stdout = stepped, sys.stderr
    main(["join", "--vr", *sys.argv[1:]])
