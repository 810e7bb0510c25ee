"""The sources of data that an observation model keeps up."""
