"""The images that one eye's pictures are drawn into, in a format whose colours come out right."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import xr
from OpenGL import GL

from voxglow.app.headset.runtime import DEPTH_EXTENSION
from voxglow.app.headset.session import STEREO, HeadsetError, Session
from voxglow.render.target import Target

# A compositor decodes the sRGB formats and takes every other as linear light. Best first: the
# linear formats of few bits show bands in the dark.
_HOLDS_SRGB = {
    int(GL.GL_SRGB8_ALPHA8): True,
    int(GL.GL_RGBA16F): False,
    int(GL.GL_RGBA16): False,
    int(GL.GL_RGB10_A2): False,
    int(GL.GL_RGBA8): False,
}
_DEPTH_FORMATS = tuple(
    map(int, (GL.GL_DEPTH_COMPONENT32F, GL.GL_DEPTH_COMPONENT24, GL.GL_DEPTH_COMPONENT16))
)
DEPTH_RANGE_M = 0.02, 100.0  # nothing is cut at these: depth is only clamped


def choose_format(offered: Sequence[int]) -> int:
    for image_format in _HOLDS_SRGB:
        if image_format in offered:
            return image_format
    raise HeadsetError(
        "The OpenXR runtime offers no colour format that Voxglow draws into (it has "
        f"{', '.join(map(hex, offered))}). Update the runtime and the graphics driver."
    )


class _Images:
    """One XrSwapchain, and the place in a framebuffer where its images go."""

    def __init__(self, session: Session, size: tuple[int, int], image_format: int) -> None:
        usage, depth = xr.SwapchainUsageFlags, image_format in _DEPTH_FORMATS
        drawn_as = usage.DEPTH_STENCIL_ATTACHMENT_BIT if depth else usage.COLOR_ATTACHMENT_BIT
        self.attachment = GL.GL_DEPTH_ATTACHMENT if depth else GL.GL_COLOR_ATTACHMENT0
        self.handle = xr.create_swapchain(
            session.handle,
            xr.SwapchainCreateInfo(
                usage_flags=drawn_as | usage.SAMPLED_BIT,
                format=image_format,
                sample_count=1,
                width=size[0],
                height=size[1],
                face_count=1,
                array_size=1,
                mip_count=1,
            ),
        )
        images = xr.enumerate_swapchain_images(self.handle, xr.SwapchainImageOpenGLKHR)
        self._textures = [image.image for image in images]
        whole = xr.Rect2Di(xr.Offset2Di(0, 0), xr.Extent2Di(*size))
        self.sub_image: Any = xr.SwapchainSubImage(swapchain=self.handle, image_rect=whole)

    def acquire(self) -> int:
        index = xr.acquire_swapchain_image(self.handle)
        xr.wait_swapchain_image(self.handle, xr.SwapchainImageWaitInfo(xr.INFINITE_DURATION))
        return self._textures[index]


class Swapchain:
    """One eye's colour, and perhaps its depth. The images go with the session."""

    def __init__(
        self,
        session: Session,
        size: tuple[int, int],
        color_format: int,
        depth_format: int | None = None,
    ) -> None:
        self._graphics = session.graphics
        self._chains = [_Images(session, size, color_format)]
        self.sub_image = self._chains[0].sub_image
        self._depth = None
        if depth_format is not None:
            # The runtime needs no depth, so one that will not make the images goes without.
            with suppress(xr.SwapchainFormatUnsupportedError, xr.FeatureUnsupportedError):
                self._chains.append(_Images(session, size, depth_format))
                self._depth = xr.CompositionLayerDepthInfoKHR(
                    self._chains[1].sub_image, 0, 1, *DEPTH_RANGE_M
                )
        self._graphics.reclaim()
        framebuffer, srgb = int(GL.glGenFramebuffers(1)), _HOLDS_SRGB[color_format]
        self._target = Target(framebuffer, size, srgb, self._depth and DEPTH_RANGE_M)

    @contextmanager
    def next_image(self, scale: float = 1.0) -> Iterator[Target]:
        """An image to draw into, or a corner of it, which goes to the compositor afterwards."""
        width, height = (max(round(scale * side), 1) for side in self._target.size)
        for chain in self._chains:
            chain.sub_image.image_rect.extent = xr.Extent2Di(width, height)
        if self._depth is not None:
            self._depth.sub_image = self._chains[1].sub_image
        textures = [chain.acquire() for chain in self._chains]
        self._graphics.reclaim()
        GL.glDisable(GL.GL_FRAMEBUFFER_SRGB)  # or OpenGL would encode the shader's sRGB again
        self._attach(textures)
        yield replace(self._target, size=(width, height))
        self._attach([0] * len(textures))
        GL.glFlush()
        for chain in self._chains:
            xr.release_swapchain_image(chain.handle)

    def as_seen_from(self, view: Any) -> Any:
        """The XrCompositionLayerProjectionView of the last image."""
        depth = self._depth and ctypes.cast(ctypes.pointer(self._depth), ctypes.c_void_p)
        return xr.CompositionLayerProjectionView(view.pose, view.fov, self.sub_image, next=depth)

    def close(self) -> None:
        self._graphics.reclaim()
        GL.glDeleteFramebuffers(1, [self._target.framebuffer])

    def _attach(self, textures: Sequence[int]) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._target.framebuffer)
        for chain, texture in zip(self._chains, textures, strict=True):
            GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, chain.attachment, texture, 0)


def eye_swapchains(session: Session, depth: bool = False) -> list[Swapchain]:
    """One for each eye, at the size that the runtime recommends. `depth` is a wish."""
    offered = list(xr.enumerate_swapchain_formats(session.handle))
    depth &= DEPTH_EXTENSION in session.runtime.extensions
    depth_format = next((each for each in _DEPTH_FORMATS if depth and each in offered), None)
    eyes = xr.enumerate_view_configuration_views(session.runtime.instance, session.system, STEREO)
    sizes = [(eye.recommended_image_rect_width, eye.recommended_image_rect_height) for eye in eyes]
    return [Swapchain(session, size, choose_format(offered), depth_format) for size in sizes]
