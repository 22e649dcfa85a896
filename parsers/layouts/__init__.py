"""Text lines whose fields stand in some order: a layout is data, whether it was declared or inferred."""
