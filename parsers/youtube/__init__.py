"""View counts per video at successive dates, and the periods between them."""
