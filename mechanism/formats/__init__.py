"""Files of reference mechanisms, polarity reversals and amplitude corrections."""
