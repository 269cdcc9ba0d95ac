"""The release, and the version of the formats that users store."""

VERSION = "0.2.0"
FORMAT = 1
