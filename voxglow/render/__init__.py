"""All OpenGL drawing: light caches, slices and rays."""
