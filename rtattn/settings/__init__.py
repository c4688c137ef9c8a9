"""Typed settings: a preset, then a TOML file, then single overrides."""

from rtattn.settings.loading import load_settings
from rtattn.settings.schema import Settings

__all__ = ["Settings", "load_settings"]
