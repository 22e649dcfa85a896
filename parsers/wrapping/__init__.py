"""What stands around the records: compression, a JSON document, a prefix or an envelope on each line."""
