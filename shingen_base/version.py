"""The program's version, as recorded in the files and catalogs that it writes."""

VERSION = "0.1.0"
