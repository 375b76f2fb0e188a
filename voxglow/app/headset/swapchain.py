"""The images that one eye's pictures are drawn into, in a format whose colours come out right."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import xr
from OpenGL import GL

from voxglow.app.headset.session import STEREO, Session
from voxglow.errors import VoxglowError
from voxglow.render.pipeline import Target

# A compositor decodes the sRGB formats and takes every other as linear light. Best first: the
# linear formats of few bits show bands in the dark.
_HOLDS_SRGB = {
    int(GL.GL_SRGB8_ALPHA8): True,
    int(GL.GL_RGBA16F): False,
    int(GL.GL_RGBA16): False,
    int(GL.GL_RGB10_A2): False,
    int(GL.GL_RGBA8): False,
}


def choose_format(offered: Sequence[int]) -> int:
    for image_format in _HOLDS_SRGB:
        if image_format in offered:
            return image_format
    raise VoxglowError(
        "The OpenXR runtime offers no colour format that Voxglow draws into (it has "
        f"{', '.join(map(hex, offered))}). Update the runtime and the graphics driver."
    )


class Swapchain:
    """Lives as long as its session and that session's context."""

    def __init__(self, session: Session, size: tuple[int, int], image_format: int) -> None:
        usage = xr.SwapchainUsageFlags
        self._graphics = session.graphics
        self._handle = xr.create_swapchain(
            session.handle,
            xr.SwapchainCreateInfo(
                usage_flags=usage.COLOR_ATTACHMENT_BIT | usage.SAMPLED_BIT,
                format=image_format,
                sample_count=1,
                width=size[0],
                height=size[1],
                face_count=1,
                array_size=1,
                mip_count=1,
            ),
        )
        images = xr.enumerate_swapchain_images(self._handle, xr.SwapchainImageOpenGLKHR)
        self._textures = [image.image for image in images]
        self._graphics.reclaim()
        self._target = Target(int(GL.glGenFramebuffers(1)), size, _HOLDS_SRGB[image_format])
        whole = xr.Rect2Di(xr.Offset2Di(0, 0), xr.Extent2Di(*size))
        self.sub_image: Any = xr.SwapchainSubImage(swapchain=self._handle, image_rect=whole)

    @contextmanager
    def next_image(self) -> Iterator[Target]:
        """An image to draw into, which goes to the compositor afterwards."""
        index = xr.acquire_swapchain_image(self._handle)
        xr.wait_swapchain_image(self._handle, xr.SwapchainImageWaitInfo(xr.INFINITE_DURATION))
        self._graphics.reclaim()
        GL.glDisable(GL.GL_FRAMEBUFFER_SRGB)  # or OpenGL would encode the shader's sRGB again
        self._attach(self._textures[index])
        yield self._target
        self._attach(0)
        GL.glFlush()
        xr.release_swapchain_image(self._handle)

    def _attach(self, texture: int) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._target.framebuffer)
        GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, texture, 0)


def eye_swapchains(session: Session) -> list[Swapchain]:
    """One for each eye, at the size that the runtime recommends."""
    image_format = choose_format(list(xr.enumerate_swapchain_formats(session.handle)))
    eyes = xr.enumerate_view_configuration_views(session.runtime.instance, session.system, STEREO)
    sizes = [(eye.recommended_image_rect_width, eye.recommended_image_rect_height) for eye in eyes]
    return [Swapchain(session, size, image_format) for size in sizes]
