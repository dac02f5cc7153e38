"""File formats for observations and catalogs: one module each, registered in ``registry``."""
