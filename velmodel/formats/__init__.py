"""Model file formats: one module each, registered in ``registry.FORMATS``."""
