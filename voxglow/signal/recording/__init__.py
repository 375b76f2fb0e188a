"""The run folder, written as the run goes. Nothing in it comes from a path or a source's header."""
