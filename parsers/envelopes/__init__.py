"""What stands around the records: a JSON document, or a prefix or a JSON envelope on each line."""
