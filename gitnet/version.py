"""The version of gitnet."""

VERSION = "0.1.0"
