"""The release, and the version of the formats that users store."""

VERSION = "0.3.0"
FORMAT = 2
