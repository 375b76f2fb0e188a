"""Reading a virtual screen, and waiting for what it should come to show."""

import time

import numpy as np

_PATIENCE_S = 400  # only a failing test waits this long


def wait_for(condition):
    """Call until it returns something other than False or None, and raises no AssertionError."""
    start = time.monotonic()
    while True:
        try:
            result = condition()
            assert result is not False and result is not None, "the condition never held"
            return result
        except AssertionError:
            if time.monotonic() - start > _PATIENCE_S:
                raise
        time.sleep(min(0.05 + (time.monotonic() - start) / 20, 1))  # leave the cores to the test


def read_screen(folder):
    """(height, width, 3) RGB, from the XWD file that `Xvfb -fbdir` keeps current."""
    raw = (folder / "Xvfb_screen0").read_bytes()
    width, height = np.frombuffer(raw, ">u4", count=2, offset=16).tolist()
    bgrx = np.frombuffer(raw[-4 * width * height :], np.uint8).reshape(height, width, 4)
    return bgrx[..., 2::-1]


def find_disc(image, color, tolerance=40):
    """The centre (x, y) and the radius, in pixels, of all that has a colour."""
    near = True
    for levels, level in zip(np.moveaxis(image, 2, 0), color, strict=True):  # it is asked often
        near &= (levels >= max(level - tolerance, 0)) & (levels <= min(level + tolerance, 255))
    rows, columns = np.nonzero(near)
    assert len(rows) > 20, f"nothing has the colour {color}"
    return np.array([columns.mean() + 0.5, rows.mean() + 0.5]), np.sqrt(len(rows) / np.pi)


def assert_disc(image, color, centre, radius):
    """A disc of just that colour is there. Its blurred edge is allowed for."""
    found_centre, found_radius = find_disc(image, color)
    np.testing.assert_allclose(found_centre, centre, atol=1.5)
    np.testing.assert_allclose(found_radius, radius, atol=1.5, rtol=0.05)
    np.testing.assert_allclose(image[int(centre[1]), int(centre[0])], color, atol=2)
