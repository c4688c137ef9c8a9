"""Typed settings: a preset, then a TOML file, then single overrides."""

from rtattn.core.settings.loading import load_settings
from rtattn.core.settings.schema import Settings

__all__ = ["Settings", "load_settings"]
